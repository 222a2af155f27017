package config

import (
	"bytes"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
)

var lineEnds = strings.NewReplacer("\r\r\n", "\n", "\r\n", "\n", "\r", "\n")

// decodeText returns the content as UTF-8 with plain line ends, however an editor or PowerShell saved it.
func decodeText(content []byte) (string, error) {
	if len(content) > MaxSize {
		return "", failure(0, "the file is larger than %d KiB: check that it is the configuration, or shorten it", MaxSize>>10)
	}
	from := unicode.UTF8BOM
	switch start := string(content[:min(2, len(content))]); {
	case start == "\xFF\xFE", len(start) == 2 && start[1] == 0:
		from = unicode.UTF16(unicode.LittleEndian, unicode.UseBOM)
	case start == "\xFE\xFF", len(start) == 2 && start[0] == 0:
		from = unicode.UTF16(unicode.BigEndian, unicode.UseBOM)
	case !utf8.Valid(content):
		from, content = charmap.Windows1252, bytes.TrimPrefix(content, []byte("\uFEFF"))
	}
	decoded, err := from.NewDecoder().Bytes(content)
	text := lineEnds.Replace(string(decoded))
	if at := strings.IndexAny(text, "\x00\uFFFD"); at >= 0 || err != nil {
		return "", failure(1+strings.Count(text[:max(0, at)], "\n"), "this is not text in one known encoding: save the file as UTF-8")
	}
	// Files that were joined, and old DOS tools, leave these behind.
	return strings.TrimRight(strings.ReplaceAll(text, "\n\uFEFF", "\n"), "\x1A"), nil
}
