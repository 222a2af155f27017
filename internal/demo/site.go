package demo

import (
	"context"
	"errors"
	"os"
	"path/filepath"

	"utrust-agent/internal/config"
	"utrust-agent/internal/sim"
)

const siteKey, uidKey = "00112233445566778899AABBCCDDEEFF", "0F0E0D0C0B0A09080706050403020100"

const siteRules = `
[[rule]]
application = "identiv-ts"
read = { content = "identiv-ts", key = "` + siteKey + `", uid_key = "` + uidKey + `", uid_key_number = 2 }

[[rule]]
application = "an10957"
read = { content = "an10957", key = "` + siteKey + `" }

[[rule]]
application = "pkoc"
keys = "{pkoc|last 8|dec}{ENTER}"

[[rule]]
application = "piv"
piv_trust = "piv"
`

// PlaySite taps badges that prove themselves, under the rules and keys of a made-up site.
func PlaySite(ctx context.Context) ([]Result, error) {
	folder, err := os.MkdirTemp("", "utrust-demo")
	if err != nil {
		return nil, err
	}
	defer os.RemoveAll(folder) //nolint:errcheck // it holds nothing of worth
	const revoked = 2
	issuer := sim.NewIssuer()
	path := filepath.Join(folder, "config.toml")
	if err := errors.Join(issuer.WriteTrust(filepath.Join(folder, "piv"), revoked),
		os.WriteFile(path, []byte(siteRules), 0o600)); err != nil {
		return nil, err
	}
	c, err := config.Load(path)
	if err != nil {
		return nil, err
	}
	const badge = "11111111010010111101000010010000000"
	pkoc, _ := sim.PKOC("04C1000000A001", "sample")
	return Play(ctx, Reader(), []sim.DemoCard{
		{
			Name: "Identiv TS, with a random UID",
			Card: sim.WithRandomUID(sim.IdentivTS("04C1000000A002", badge, siteKey, uidKey)),
		},
		{Name: "DESFire, AN10957", Card: sim.AN10957("04C1000000A003", "04C1000000A003", 1122, 65530, siteKey)},
		{Name: "PKOC", Card: pkoc},
		{Name: "PIV", Card: issuer.Issue("04C1000000A004", sim.Holder{Serial: 1})},
		{Name: "Identiv TS of another site", Card: sim.IdentivTS("04C1000000A005", badge, uidKey, uidKey)},
		{Name: "Copy of the PKOC card", Card: sim.CopiedPKOC("04C1000000A006", "sample")},
		{Name: "Revoked PIV", Card: issuer.Issue("04C1000000A007", sim.Holder{Serial: revoked})},
	}, c), nil
}
