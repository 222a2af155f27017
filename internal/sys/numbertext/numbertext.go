// Package numbertext undoes what people, reports and spreadsheets do to a written number.
package numbertext

import (
	"regexp"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/width"
)

var (
	quotedNumber = regexp.MustCompile(`^(?:=?"(.+)"|“(.+)”|'(.+?)'?)$`)
	wholeDecimal = regexp.MustCompile(`^(?:(-?\d+|\d{1,3}(?:,\d{3})+)\.00?|(\d{1,3}(?:\.\d{3})+),00)$`)
	scientific   = regexp.MustCompile(`^\d(?:[.,]\d+)?[Ee]\+\d+$`)
	thousands    = regexp.MustCompile(`^[1-9]\d{0,2}(?:(?:,\d{3})+|(?:\.\d{3})+|(?: \d{3})+|(?:['’]\d{3})+)$`)
)

// Clean undoes what copying and spreadsheets add to a number.
func Clean(text string) string {
	if strings.ContainsFunc(text, func(r rune) bool { return r >= utf8.RuneSelf }) {
		text = strings.Map(plainCharacter, width.Fold.String(text))
	}
	text = strings.TrimSpace(text)
	if !strings.ContainsAny(text, `"“'.`) {
		return text
	}
	text = strings.TrimSpace(quotedNumber.ReplaceAllString(text, "$1$2$3"))
	return wholeDecimal.ReplaceAllString(text, "$1$2")
}

// plainCharacter drops what is invisible, and gives the digits of every script as ASCII.
func plainCharacter(r rune) rune {
	switch {
	case unicode.Is(unicode.Cf, r):
		return -1
	case unicode.Is(unicode.Zs, r):
		return ' '
	case r == '−' || unicode.Is(unicode.Pd, r):
		return '-'
	case unicode.IsDigit(r):
		// Unicode keeps each script's digits together and in order.
		zero := r
		for unicode.IsDigit(zero - 1) {
			zero--
		}
		return '0' + (r-zero)%10
	}
	return r
}

// IsRounded reports whether the text is a number that a spreadsheet has rounded, as in 1.53E+09.
func IsRounded(text string) bool {
	return strings.Contains(text, "+") && scientific.MatchString(text)
}

// WithoutThousands drops the separators from a number such as 15,942, and leaves any other text as it is.
func WithoutThousands(text string) string {
	if !thousands.MatchString(text) {
		return text
	}
	return strings.Join(strings.FieldsFunc(text, func(r rune) bool { return !unicode.IsDigit(r) }), "")
}

// LooseKey returns what is left of a number without its case and its zeros in front, or "" for text that is no number
// and for zero. It begins with a NUL, so that it can stand in a table beside keys as they were written.
func LooseKey(number string) string {
	significant := strings.ToUpper(strings.TrimLeft(number, "0"))
	if significant == "" || strings.Trim(significant, "0123456789ABCDEF:-,/ ") != "" {
		return ""
	}
	return "\x00" + significant
}
