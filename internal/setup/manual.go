package setup

import (
	"net/http"

	"utrust-agent/internal/install"
)

// serveManual serves the manual that a package has installed. Its pages have their style inline, and no script.
func serveManual(w http.ResponseWriter, r *http.Request) {
	folder := install.ManualFolder()
	if folder == "" {
		http.Error(w, "The manual is not installed here. Read it in "+install.ManualPlace()+".", http.StatusNotFound)
		return
	}
	w.Header().Set("Content-Security-Policy", "default-src 'none'; style-src 'self' 'unsafe-inline'; img-src 'self'")
	http.StripPrefix("/manual", http.FileServer(http.Dir(folder))).ServeHTTP(w, r)
}
