package chip

import (
	"bytes"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"utrust-agent/internal/card"
	"utrust-agent/internal/card/apdu"
	"utrust-agent/internal/card/desfire"
	"utrust-agent/internal/refusal"
)

// absentStatuses are how a DESFire, and any other card, says that it has no such application.
var absentStatuses = []apdu.StatusWord{
	desfire.NoApplication, 0x911C, 0x6A82, 0x6A81, 0x6A86, 0x6700, 0x6999, 0x6D00, 0x6E00,
}

func (c *Chip) desfire() *desfire.Session {
	return &desfire.Session{Channel: c.channel, Random: c.random}
}

// HasApplication selects the application, if the card has it.
func (c *Chip) HasApplication(application card.Application) (bool, error) {
	if !c.kinds.Is(card.ISO14443Part4) {
		return false, nil
	}
	if bytes.Equal(c.selected, application) {
		return true, nil
	}
	for range absentRetries {
		var err error
		if application.IsDESFires() {
			c.selected = nil
			err = c.desfire().Select(application)
		} else {
			err = c.selectApplication(application...)
		}
		if err == nil {
			c.selected = application
			return true, nil
		}
		status, _ := errors.AsType[apdu.StatusWord](err)
		// Android has only this status for a DESFire's command.
		isPhone := status == 0x6F00 && application.IsDESFires() && !c.kinds.Is(card.DESFire)
		if !isPhone && !slices.Contains(absentStatuses, status) {
			return false, err
		}
	}
	return false, nil
}

func (c *Chip) selectDESFire(application card.Application) error {
	present, err := c.HasApplication(application)
	if err == nil && !present {
		return errNoApplication(application)
	}
	return err
}

func errNoApplication(application card.Application) error {
	return refusal.New(refusal.NoApplication, fmt.Sprintf("the card has no application %s", application),
		fmt.Sprintf("tap one of the site's badges; for mixed badges, give the rule application = %q", application.String()))
}

// DescribeApplications says what an ISO 14443-4 card offers without a key. What it will not tell is left out.
func (c *Chip) DescribeApplications() (facts card.Facts) {
	if !c.kinds.Is(card.ISO14443Part4) {
		return nil
	}
	c.selected = nil
	applications, _ := c.desfire().Applications()
	for _, name := range slices.Sorted(maps.Keys(card.NamedApplications)) {
		named := card.NamedApplications[name]
		isListed := slices.ContainsFunc(applications, func(a card.Application) bool { return bytes.Equal(a, named) })
		if present, _ := c.HasApplication(named); present && !isListed {
			applications = append(applications, named)
		}
	}
	var names []string
	for _, application := range applications {
		names = append(names, application.String())
	}
	facts.Add("applications", strings.Join(names, ", "))
	if slices.Contains(names, "pkoc") {
		if number, err := c.ReadPKOC(); err == nil {
			facts.Add("pkoc", card.Hex(number).String())
		}
	}
	if slices.Contains(names, "piv") {
		facts = append(facts, c.describePIV()...)
	}
	return facts
}
