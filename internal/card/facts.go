package card

// Fact is one named finding about a card or a reader.
type Fact struct {
	Name  string `json:"name"`
	Value string `json:"value"`
}

// Facts are findings, in the order in which they are shown.
type Facts []Fact

// Add records a finding, unless it is empty.
func (f *Facts) Add(name, value string) {
	if value != "" {
		*f = append(*f, Fact{name, value})
	}
}
