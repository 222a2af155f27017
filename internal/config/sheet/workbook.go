package sheet

import (
	"archive/zip"
	"bytes"
	"encoding/xml"
	"errors"
	"fmt"
	"io/fs"
	"path"
	"strings"
)

// The workbook is read here, and not by excelize, which took over six seconds for 100,000 rows of six cells.

// maxUnpacked bounds each part of a workbook, which can unpack to a thousand times its size.
const maxUnpacked = 256 << 20

type workbook struct {
	archive *zip.Reader
	strings []string
	// zeros has for each style the width that it fills whole numbers up to, as the format 00000 does.
	zeros []int
	taken cellBudget
}

type relationships struct {
	All []struct {
		ID     string `xml:"Id,attr"`
		Target string `xml:"Target,attr"`
	} `xml:"Relationship"`
}

type sheetIndex struct {
	All []struct {
		Name  string `xml:"name,attr"`
		State string `xml:"state,attr"`
		ID    string `xml:"id,attr"`
	} `xml:"sheets>sheet"`
}

type styleIndex struct {
	Formats []struct {
		ID   int    `xml:"numFmtId,attr"`
		Code string `xml:"formatCode,attr"`
	} `xml:"numFmts>numFmt"`
	Styles []struct {
		Format int `xml:"numFmtId,attr"`
	} `xml:"cellXfs>xf"`
}

func parseWorkbook(content []byte) ([]*Sheet, error) {
	sheets, err := readWorkbook(content)
	if err != nil && !errors.Is(err, errTooLong) {
		return nil, fmt.Errorf("this is not a whole .xlsx workbook (%w): copy it again, or save it as .xlsx or CSV", err)
	}
	return sheets, err
}

func readWorkbook(content []byte) (sheets []*Sheet, _ error) {
	archive, err := zip.NewReader(bytes.NewReader(content), int64(len(content)))
	if err != nil {
		return nil, err
	}
	w := &workbook{archive: archive}
	index, err := decodePart[sheetIndex](w, "xl/workbook.xml")
	if err != nil {
		return nil, err
	}
	links, err := decodePart[relationships](w, "xl/_rels/workbook.xml.rels")
	if err = errors.Join(err, w.readStrings(), w.readStyles()); err != nil {
		return nil, err
	}
	paths := map[string]string{}
	for _, link := range links.All {
		paths[link.ID] = path.Join("xl", link.Target)
		if absolute, isAbsolute := strings.CutPrefix(link.Target, "/"); isAbsolute {
			paths[link.ID] = absolute
		}
	}
	for _, listed := range index.All {
		if listed.State != "" && listed.State != "visible" {
			continue
		}
		s := &Sheet{Name: listed.Name, HeldAsNumbers: map[int]bool{}}
		if err := w.readSheet(paths[listed.ID], s); err != nil {
			return nil, err
		}
		sheets = append(sheets, s)
	}
	return sheets, nil
}

// withPart hands over a part of the workbook, which is unpacked as it is read.
func (w *workbook) withPart(name string, read func(*xml.Decoder) error) error {
	file, err := w.archive.Open(name)
	if err != nil {
		return err
	}
	defer file.Close() //nolint:errcheck // only ever read
	if info, err := file.Stat(); err != nil || info.Size() > maxUnpacked {
		return errTooLong
	}
	return read(xml.NewDecoder(file))
}

func decodePart[T any](w *workbook, name string) (part T, _ error) {
	err := w.withPart(name, func(decoder *xml.Decoder) error { return decoder.Decode(&part) })
	return part, err
}

func (w *workbook) readStyles() error {
	index, err := decodePart[styleIndex](w, "xl/styles.xml")
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	widths := map[int]int{}
	for _, format := range index.Formats {
		if strings.Trim(format.Code, "0") == "" {
			widths[format.ID] = len(format.Code)
		}
	}
	for _, style := range index.Styles {
		w.zeros = append(w.zeros, widths[style.Format])
	}
	return err
}
