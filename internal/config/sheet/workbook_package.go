package sheet

import (
	"archive/zip"
	"bufio"
	"bytes"
	"cmp"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"path"
	"strings"

	"github.com/xuri/excelize/v2"
	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

// maxUnpacked bounds the parts of a workbook that are read, which can unpack to a thousand times their size.
const maxUnpacked = 256 << 20

const mainSpace = "http://schemas.openxmlformats.org/spreadsheetml/2006/main"

var errOpenDocument = errors.New("this is an OpenDocument spreadsheet (.ods): save it as .xlsx or CSV")

// bookPackage is the parts of a workbook that matter, wherever its writer has put them.
type bookPackage struct {
	// parts are by their paths in lower case, since writers disagree with their own indexes on that.
	parts map[string]*zip.File
	// sheets are the visible ones.
	sheets []sheetPart
	// strings may be nil.
	strings  *zip.File
	styles   styleIndex
	date1904 bool
}

type sheetPart struct {
	name string
	file *zip.File
}

type relationships struct {
	All []struct {
		ID     string `xml:"Id,attr"`
		Type   string `xml:"Type,attr"`
		Target string `xml:"Target,attr"`
	} `xml:"Relationship"`
}

type sheetIndex struct {
	Settings struct {
		Date1904 bool `xml:"date1904,attr"`
	} `xml:"workbookPr"`
	All []struct {
		Name  string `xml:"name,attr"`
		State string `xml:"state,attr"`
		ID    string `xml:"id,attr"`
	} `xml:"sheets>sheet"`
}

func openPackage(content []byte) (*bookPackage, error) {
	archive, err := zip.NewReader(bytes.NewReader(content), int64(len(content)))
	if err != nil && !errors.Is(err, zip.ErrInsecurePath) { // nothing is unpacked to disk
		return nil, err
	}
	b := &bookPackage{parts: map[string]*zip.File{}}
	for _, file := range archive.File {
		b.parts[partPath(".", file.Name)] = file
	}
	if b.parts["mimetype"] != nil && b.parts["content.xml"] != nil {
		return nil, errOpenDocument
	}
	top, _ := b.links(".", "") // without it, the usual place is tried
	main := cmp.Or(top["officeDocument"], "xl/workbook.xml")
	index, err := decodePart[sheetIndex](b.parts[main])
	if err != nil {
		return nil, err
	}
	folder := path.Dir(main)
	links, err := b.links(folder, path.Base(main))
	if err != nil {
		return nil, err
	}
	b.date1904 = index.Settings.Date1904
	b.strings = cmp.Or(b.parts[links["sharedStrings"]], b.parts[partPath(folder, "sharedStrings.xml")])
	if styles := cmp.Or(b.parts[links["styles"]], b.parts[partPath(folder, "styles.xml")]); styles != nil {
		if b.styles, err = decodePart[styleIndex](styles); err != nil {
			return nil, err
		}
	}
	if len(b.styles.Styles) > excelize.MaxCellStyles {
		return nil, errors.New("it has more styles than a spreadsheet allows")
	}
	for _, listed := range index.All {
		if listed.State == "" || listed.State == "visible" {
			b.sheets = append(b.sheets, sheetPart{listed.Name, b.parts[links["#"+listed.ID]]})
		}
	}
	return b, nil
}

func partPath(folder, target string) string {
	target = strings.ToLower(strings.ReplaceAll(target, `\`, "/"))
	if absolute, isAbsolute := strings.CutPrefix(target, "/"); isAbsolute {
		return absolute
	}
	return path.Join(folder, target)
}

// links returns the paths that a part refers to, by the last word of their type, and by their id after a #.
func (b *bookPackage) links(folder, name string) (map[string]string, error) {
	listed, err := decodePart[relationships](b.parts[path.Join(folder, "_rels", name+".rels")])
	paths := map[string]string{}
	for _, link := range listed.All {
		paths["#"+link.ID] = partPath(folder, link.Target)
		paths[path.Base(link.Type)] = paths["#"+link.ID]
	}
	return paths, err
}

// withPart hands a part over as UTF-8, unpacked as it is read, and without its XML declaration.
func withPart(file *zip.File, read func(*bufio.Reader) error) error {
	if file == nil {
		return errors.New("a part of it is missing")
	}
	if file.UncompressedSize64 > maxUnpacked {
		return errTooLong
	}
	packed, err := file.Open()
	if err != nil {
		return err
	}
	defer packed.Close() //nolint:errcheck // only ever read
	text := bufio.NewReader(transform.NewReader(packed, unicode.BOMOverride(encoding.Nop.NewDecoder())))
	if start, _ := text.Peek(len("<?xml ")); string(start) == "<?xml " {
		if _, err := text.ReadSlice('>'); err != nil {
			return err
		}
	}
	return read(text)
}

func decodePart[T any](file *zip.File) (part T, _ error) {
	const longestIndex = 32 << 20
	err := withPart(file, func(text *bufio.Reader) error {
		return xml.NewDecoder(io.LimitReader(text, longestIndex)).Decode(&part)
	})
	return part, err
}

// withNamespace gives the shared strings theirs where a writer has left it out, which excelize does not allow.
func withNamespace(text *bufio.Reader) io.Reader {
	start, _ := text.Peek(text.Size()) // a short part gives what it has
	root, _, _ := strings.Cut(string(start), ">")
	before, _, isStrings := strings.Cut(root, "<sst")
	if !isStrings || strings.Contains(root, "xmlns=") {
		return text
	}
	_, _ = text.Discard(len(before + "<sst")) // they have been read already
	return io.MultiReader(strings.NewReader(`<sst xmlns="`+mainSpace+`"`), text)
}

// sheetAlias is a sheet's name in the repacked workbook. excelize refuses some names that spreadsheets allow.
func sheetAlias(index int) string { return fmt.Sprint("sheet", index+1) }

// repack writes the parts again, in the places and the encoding that excelize expects.
func (b *bookPackage) repack() ([]byte, error) {
	const (
		linksSpace = "http://schemas.openxmlformats.org/package/2006/relationships"
		typesSpace = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
	)
	link := func(id, kind, target string) string {
		return fmt.Sprintf(`<Relationship Id=%q Type="%s/%s" Target=%q/>`, id, typesSpace, kind, target)
	}
	copied := map[string]*zip.File{"xl/sharedStrings.xml": b.strings}
	var sheets, links strings.Builder
	for i, part := range b.sheets {
		alias := sheetAlias(i)
		copied["xl/worksheets/"+alias+".xml"] = part.file
		fmt.Fprintf(&sheets, `<sheet name=%q sheetId="%d" r:id=%[1]q/>`, alias, i+1)
		links.WriteString(link(alias, "worksheet", "worksheets/"+alias+".xml"))
	}
	var repacked bytes.Buffer
	archive := zip.NewWriter(&repacked)
	styles, err := b.styles.encode()
	failures := []error{err}
	add := func(name string, text io.Reader) error {
		part, err := archive.CreateHeader(&zip.FileHeader{Name: name})
		if err == nil {
			_, err = io.Copy(part, text)
		}
		return err
	}
	const linksPart = `<Relationships xmlns=%q>%s</Relationships>`
	for name, text := range map[string]string{
		"xl/styles.xml":              styles,
		"_rels/.rels":                fmt.Sprintf(linksPart, linksSpace, link("main", "officeDocument", "xl/workbook.xml")),
		"xl/_rels/workbook.xml.rels": fmt.Sprintf(linksPart, linksSpace, &links),
		"xl/workbook.xml": fmt.Sprintf(
			`<workbook xmlns=%q xmlns:r=%q><workbookPr date1904="%t"/><sheets>%s</sheets></workbook>`,
			mainSpace, typesSpace, b.date1904, &sheets),
	} {
		failures = append(failures, add(name, strings.NewReader(text)))
	}
	for name, file := range copied {
		if file != nil {
			failures = append(failures, withPart(file, func(text *bufio.Reader) error { return add(name, withNamespace(text)) }))
		}
	}
	failures = append(failures, archive.Close())
	return repacked.Bytes(), errors.Join(failures...)
}
