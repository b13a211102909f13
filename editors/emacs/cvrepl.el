;;; cvrepl.el --- Prove cryptographic protocols with cvrepl  -*- lexical-binding: t -*-
;;; Commentary:
;; Load this file from your init file.  It needs Eglot, which comes with Emacs 29.
;;; Code:
(require 'eglot)

(define-derived-mode cvrepl-mode prog-mode "cvrepl"
  "The mode of cvrepl's models, libraries and logs."
  (setq-local comment-start "(* " comment-end " *)")
  (dolist (entry '((?\( . "()1n") (?\) . ")(4n") (?* . ". 23n") (?' . "_")))
    (modify-syntax-entry (car entry) (cdr entry)))
  (setq font-lock-defaults '(nil))
  (eglot-ensure))

(add-to-list 'auto-mode-alist '("\\.\\(?:[op]?cv\\|o?cvl\\|cvlog\\)\\'" . cvrepl-mode))
(add-to-list 'eglot-server-programs '(cvrepl-mode "cvrepl" "lsp"))

(defun cvrepl-game ()
  "Show the game before the command at point."
  (interactive)
  (let ((game (or (jsonrpc-request (eglot-current-server) :cvrepl/game (eglot--TextDocumentPositionParams)
                                   :timeout nil)
                  (user-error "There is no game: the model has an error"))))
    (with-output-to-temp-buffer "*cvrepl game*"
      (princ (format "Open: %s\n\n%s"
                     (mapconcat #'identity (plist-get game :queries) "; ") (plist-get game :game))))))

(define-key cvrepl-mode-map (kbd "C-c C-v") #'cvrepl-game)

(provide 'cvrepl)
;;; cvrepl.el ends here
