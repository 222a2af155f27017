// Package installer holds the files that make utrust-agent a system service. The recipes for the packages lie beside
// it.
package installer

import (
	"embed"
	"strings"
)

//go:embed files
var files embed.FS

// File returns one of the service files, with the program's path in place of @PROGRAM@.
func File(name, program string) string {
	content, err := files.ReadFile("files/" + name)
	if err != nil {
		panic(err)
	}
	return strings.ReplaceAll(string(content), "@PROGRAM@", program)
}
