package static

import (
	"mime"
	"net/http"
	"net/http/httptest"
	"testing"
	"testing/fstest"

	"utrust-agent/internal/testkit"
)

func TestAScriptKeepsItsTypeWhateverTheSystemSays(t *testing.T) {
	testkit.Must(t, mime.AddExtensionType(".js", "application/x-editor"))
	response := httptest.NewRecorder()
	Handler(fstest.MapFS{"page/a.js": {Data: []byte("1")}}, "page").
		ServeHTTP(response, httptest.NewRequestWithContext(t.Context(), http.MethodGet, "/a.js", nil))
	if got := response.Header().Get("Content-Type"); got != "text/javascript; charset=utf-8" || response.Body.String() != "1" {
		t.Errorf("got %q as %s", response.Body, got)
	}
}
