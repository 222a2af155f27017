package config

import (
	"errors"
	"fmt"
	"regexp"

	"utrust-agent/formats"
	"utrust-agent/internal/sys/textfile"
)

// decodeText is textfile.Decode within the configuration's limit, and with its kind of error.
func decodeText(content []byte) (text string, guessed bool, err error) {
	if len(content) > MaxSize {
		return "", false, failure(0, "the file is larger than %d KiB: check that it is the configuration, or shorten it",
			MaxSize>>10)
	}
	text, guessed, err = textfile.Decode(content)
	if fault, failed := errors.AsType[*textfile.EncodingError](err); failed {
		return "", false, failure(fault.Line, "%v", fault)
	}
	return text, guessed, nil
}

// guessedTemplates names the rules whose keys would be others, if the file were in another code page.
func guessedTemplates(rules []formats.RuleSpec) (faults []*formats.Fault) {
	for i, rule := range rules {
		if typed := rule.Template() + rule.OnRemove; !textfile.IsASCII(typed) {
			faults = append(faults, &formats.Fault{Table: "rule", Index: i,
				Err: fmt.Errorf("the file is not UTF-8, so this rule is read as %q: if that is wrong, save the file as UTF-8",
					typed)})
		}
	}
	return faults
}

func readAsText(path string) (string, error) {
	content, err := Read(path)
	if err != nil {
		return "", err
	}
	text, _, err := decodeText(content)
	return text, err
}

var escapeAfterValue = regexp.MustCompile(`\}(?:\\[nrt])+(?:$|\{)`)

// backslashKeys warns of \n and its like after a value, which are typed as they stand.
func backslashKeys(rules []formats.RuleSpec) (faults []*formats.Fault) {
	for i, rule := range rules {
		if escapeAfterValue.MatchString(rule.Template()) {
			faults = append(faults, &formats.Fault{Table: "rule", Index: i, Key: "keys", Err: errors.New(
				`this types a backslash and a letter: for the keys, write {ENTER} in place of \n, and {TAB} in place of \t`)})
		}
	}
	return faults
}
