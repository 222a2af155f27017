package sheet

import (
	"encoding/xml"
	"regexp"
	"strings"
)

// styleIndex is all of a workbook's styles that changes what a cell shows. excelize gets no more, since it refuses a
// workbook for a fault in any font or border.
type styleIndex struct {
	Formats []struct {
		ID   int    `xml:"numFmtId,attr"`
		Code string `xml:"formatCode,attr"`
	} `xml:"numFmts>numFmt"`
	Styles []struct {
		Format int `xml:"numFmtId,attr"`
	} `xml:"cellXfs>xf"`
}

func (s styleIndex) encode() (string, error) {
	var text strings.Builder
	err := xml.NewEncoder(&text).EncodeElement(s, xml.StartElement{Name: xml.Name{Space: mainSpace, Local: "styleSheet"}})
	return text.String(), err
}

// numberFormat is what matters of one.
type numberFormat struct {
	// onlyDecorates is set for thousands, decimals and exponents, which are no part of a card's number or a login.
	onlyDecorates bool
	keepsZeros    bool
}

var (
	formatLiterals  = regexp.MustCompile(`"[^"]*"|\[[^\]]*\]|[\\_*].`)
	decoratingCodes = regexp.MustCompile(`[#0],[#0]|[Ee][+-]|^#*0\.[0#]+$`)
	paddingCodes    = regexp.MustCompile(`^[^.]*0[0#]`)
	// decoratingIDs are the built-in formats of that kind.
	decoratingIDs = []int{2, 3, 4, 5, 6, 7, 8, 11, 37, 38, 39, 40, 41, 42, 43, 44, 48}
)

// numberFormats has one for each style.
func (s styleIndex) numberFormats() map[int]numberFormat {
	byID := map[int]numberFormat{}
	for _, id := range decoratingIDs {
		byID[id] = numberFormat{onlyDecorates: true}
	}
	for _, custom := range s.Formats {
		code := formatLiterals.ReplaceAllString(custom.Code, "")
		byID[custom.ID] = numberFormat{decoratingCodes.MatchString(code), paddingCodes.MatchString(code)}
	}
	formats := map[int]numberFormat{}
	for style, described := range s.Styles {
		formats[style] = byID[described.Format]
	}
	return formats
}
