//go:build linux || darwin

package pcsc

import (
	"fmt"

	"utrust-agent/internal/refusal"

	"github.com/ebitengine/purego"
)

type char = byte

const textSuffix = ""

func encodeText(text string) []char { return append([]byte(text), 0) }

func decodeText(text []char) string { return string(text) }

func openLibrary() (lookup func(string) (uintptr, error), err error) {
	lib, err := purego.Dlopen(libraryName, purego.RTLD_NOW|purego.RTLD_LOCAL)
	if err != nil {
		return nil, refusal.Wrap(refusal.NoLibrary, fmt.Errorf("%w (%w)", ErrNoLibrary, err), libraryCure)
	}
	return func(name string) (uintptr, error) { return purego.Dlsym(lib, name) }, nil
}

//go:uintptrescapes
func call(function uintptr, arguments ...uintptr) error {
	code, _, _ := purego.SyscallN(function, arguments...)
	return result(code)
}
