// Package textfile reads text however an editor, a spreadsheet or PowerShell saved it.
package textfile

import (
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
)

// EncodingError says that the content is no text in one known encoding.
type EncodingError struct {
	// Line counts from 1.
	Line int
}

func (*EncodingError) Error() string {
	return "this is not text in one known encoding: save the file as UTF-8"
}

var lineEnds = strings.NewReplacer("\r\r\n", "\n", "\r\n", "\n", "\r", "\n")

// PlainLines gives every line the same end.
func PlainLines(text string) string { return lineEnds.Replace(text) }

// Decode returns the content as UTF-8 with plain line ends. Its errors are of type *EncodingError.
// Guessed is set where the content was taken for Windows-1252, which any other code page would pass for too.
func Decode(content []byte) (text string, guessed bool, _ error) {
	from := unicode.UTF8BOM
	switch start := string(content[:min(2, len(content))]); {
	case start == "\xFF\xFE", len(start) == 2 && start[1] == 0:
		from = unicode.UTF16(unicode.LittleEndian, unicode.UseBOM)
	case start == "\xFE\xFF", len(start) == 2 && start[0] == 0:
		from = unicode.UTF16(unicode.BigEndian, unicode.UseBOM)
	case !utf8.Valid(content) && IsASCII(strings.ToValidUTF8(string(content), "")):
		from = charmap.Windows1252
		guessed = true
	}
	decoded, err := from.NewDecoder().Bytes(content)
	text = PlainLines(string(decoded))
	if at := strings.IndexAny(text, "\x00\uFFFD"); at >= 0 || err != nil {
		return "", false, &EncodingError{Line: 1 + strings.Count(text[:max(0, at)], "\n")}
	}
	// Files that were joined, and old DOS tools, leave these behind.
	return strings.TrimRight(strings.ReplaceAll(text, "\n\uFEFF", "\n"), "\x1A"), guessed, nil
}

// IsASCII reports whether the text reads the same in every code page.
func IsASCII(text string) bool {
	return !strings.ContainsFunc(text, func(r rune) bool { return r >= utf8.RuneSelf })
}
