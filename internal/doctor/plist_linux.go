package doctor

import (
	"errors"
	"fmt"
	"regexp"
	"strconv"
	"strings"
)

// plist is libccid's Info.plist. It is edited as text, so that its comments and layout stay.
type plist string

var (
	plistString = regexp.MustCompile(`<string>([^<]*)</string>`)
	plistOption = regexp.MustCompile(`<key>ifdDriverOptions</key>\s*<string>(0[xX][0-9A-Fa-f]+)</string>`)
	errPlist    = errors.New("the file is not laid out as libccid ships it, so reinstall libccid")
)

// array returns the strings under a key, and where the first would start.
func (p plist) array(key string) (values []string, start int) {
	match := regexp.MustCompile(`(?s)<key>` + key + `</key>\s*<array>(.*?)</array>`).FindStringSubmatchIndex(string(p))
	if match == nil {
		return nil, -1
	}
	for _, value := range plistString.FindAllStringSubmatch(string(p[match[2]:match[3]]), -1) {
		values = append(values, value[1])
	}
	return values, match[2]
}

func usbID(id uint16) string { return fmt.Sprintf("0x%04X", id) }

func (p plist) knows(vendor, product uint16) bool {
	vendors, _ := p.array("ifdVendorID")
	products, _ := p.array("ifdProductID")
	for i := range min(len(vendors), len(products)) {
		if strings.EqualFold(vendors[i], usbID(vendor)) && strings.EqualFold(products[i], usbID(product)) {
			return true
		}
	}
	return false
}

// withReader adds an entry at the head of all three lists, which libccid reads side by side.
func (p plist) withReader(vendor, product uint16, name string) (plist, error) {
	for key, value := range map[string]string{
		"ifdVendorID": usbID(vendor), "ifdProductID": usbID(product), "ifdFriendlyName": name,
	} {
		_, start := p.array(key)
		if start < 0 {
			return p, errPlist
		}
		p = p[:start] + plist("\n\t\t<string>"+value+"</string>") + p[start:]
	}
	return p, nil
}

// withEscapes keeps the other bits of the options.
func (p plist) withEscapes() (plist, error) {
	match := plistOption.FindStringSubmatchIndex(string(p))
	if match == nil {
		return p, errPlist
	}
	options, err := strconv.ParseUint(string(p[match[2]:match[3]]), 0, 16)
	if err != nil || options&1 != 0 {
		return p, err
	}
	return p[:match[2]] + plist(usbID(uint16(options|1))) + p[match[3]:], nil
}
