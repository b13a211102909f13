"""The model of the editor's tests."""

SCRIPT = """\
proof {
  crypto suf_cma(mac);
  out_game "game.txt" occ;
  crypto ind_cpa(enc);
  success
}
"""

DECLARATIONS = """\
param N.
type key [large, fixed].
type mkey [large, fixed].
type tag [fixed].
proba Penc.
proba Pmac.

expand IND_CPA_sym_enc(key, bitstring, bitstring, enc, dec, injbot, Z, Penc).
expand SUF_CMA_det_mac(mkey, bitstring, tag, mac, check, Pmac).

(* Pads a key to a message. *)
fun pad(key): bitstring [data].
const zeros: bitstring.
equation forall x: key; Z(pad(x)) = zeros.

letfun seal(m: bitstring, k: key, mk: mkey) =
  let c = enc(m, k) in (c, mac(c, mk)).

event sent(bitstring).
event accepted(bitstring).
"""

QUERIES = """\
query secret fresh.
query x: bitstring; event(accepted(x)) ==> event(sent(x)).
"""

PROCESS = """\
let sender(k: key, mk: mkey) =
  foreach i <= N do
  Osend() :=
  fresh <-R key;
  let body = enc(pad(fresh), k) in
  event sent(body);
  return(body, mac(body, mk)).

let receiver(mk: mkey) =
  foreach j <= N do
  Oreceive(body: bitstring, t: tag) :=
  if check(body, mk, t) then
  event accepted(body);
  return().

process
  Ostart() :=
  ke <-R key;
  km <-R mkey;
  return();
  (run sender(ke, km) | run receiver(km))
"""

UNSCRIPTED = f"{DECLARATIONS}\n{QUERIES}\n{PROCESS}"
MODEL = f"{SCRIPT}\n{UNSCRIPTED}"
