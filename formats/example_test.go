package formats_test

import (
	"fmt"
	"log"

	"utrust-agent/formats"
)

func Example() {
	rules, err := formats.FromTemplate("{uid|reverse|dec}{ENTER}")
	if err != nil {
		log.Fatal(err)
	}
	card, err := formats.ParseCard("iso14443a:26DEFAE7")
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(rules.Format(card))
	// Output: 3891977766{ENTER} <nil>
}

func ExampleRules_Learn() {
	card, err := formats.ParseCard("iso14443a:26DEFAE7")
	if err != nil {
		log.Fatal(err)
	}
	lesson, err := new(formats.Rules).Learn([]formats.Sample{{Card: card, Text: "0652147431"}})
	fmt.Println(lesson.Rule.Template(), err)
	// Output: {uid|dec|pad 10} <nil>
}
