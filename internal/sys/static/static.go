// Package static serves the embedded files of a page.
package static

import (
	"io/fs"
	"net/http"
	"strings"
)

// Handler serves the files in a folder of embedded files.
func Handler(embedded fs.FS, folder string) http.Handler {
	files, _ := fs.Sub(embedded, folder) // its name is a constant
	server := http.FileServerFS(files)
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		// Windows can have .js registered as another type, and the browser would then refuse the script.
		if strings.HasSuffix(r.URL.Path, ".js") {
			w.Header().Set("Content-Type", "text/javascript; charset=utf-8")
		}
		server.ServeHTTP(w, r)
	})
}
