package config

import (
	"fmt"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"

	"utrust-agent/formats"
)

var lineEnds = strings.NewReplacer("\r\r\n", "\n", "\r\n", "\n", "\r", "\n")

// decodeText returns the content as UTF-8 with plain line ends, however an editor or PowerShell saved it.
// guessed is set where the content was taken for Windows-1252, which any other code page would pass for too.
func decodeText(content []byte) (text string, guessed bool, err error) {
	if len(content) > MaxSize {
		return "", false, failure(0, "the file is larger than %d KiB: check that it is the configuration, or shorten it", MaxSize>>10)
	}
	from := unicode.UTF8BOM
	switch start := string(content[:min(2, len(content))]); {
	case start == "\xFF\xFE", len(start) == 2 && start[1] == 0:
		from = unicode.UTF16(unicode.LittleEndian, unicode.UseBOM)
	case start == "\xFE\xFF", len(start) == 2 && start[0] == 0:
		from = unicode.UTF16(unicode.BigEndian, unicode.UseBOM)
	case !utf8.Valid(content) && isASCII(strings.ToValidUTF8(string(content), "")):
		from = charmap.Windows1252
		guessed = true
	}
	decoded, err := from.NewDecoder().Bytes(content)
	text = lineEnds.Replace(string(decoded))
	if at := strings.IndexAny(text, "\x00\uFFFD"); at >= 0 || err != nil {
		return "", false, failure(1+strings.Count(text[:max(0, at)], "\n"), "this is not text in one known encoding: save the file as UTF-8")
	}
	// Files that were joined, and old DOS tools, leave these behind.
	return strings.TrimRight(strings.ReplaceAll(text, "\n\uFEFF", "\n"), "\x1A"), guessed, nil
}

func isASCII(text string) bool {
	return !strings.ContainsFunc(text, func(r rune) bool { return r >= utf8.RuneSelf })
}

// guessedTemplates names the rules whose keys would be others, if the file were in another code page.
func guessedTemplates(rules []formats.RuleSpec) (faults []*formats.Fault) {
	for i, rule := range rules {
		if typed := rule.Template() + rule.OnRemove; !isASCII(typed) {
			faults = append(faults, &formats.Fault{Table: "rule", Index: i,
				Err: fmt.Errorf("the file is not UTF-8, so this rule is read as %q: if that is wrong, save the file as UTF-8", typed)})
		}
	}
	return faults
}
