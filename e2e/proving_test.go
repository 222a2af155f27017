//go:build linux

package e2e

import (
	"bytes"
	"cmp"
	"crypto"
	"crypto/rand"
	"crypto/rsa"
	"crypto/sha256"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"utrust-agent/internal/sim"
	"utrust-agent/internal/testkit"
	"utrust-agent/internal/testkit/rig"
)

const siteKey = "00112233445566778899AABBCCDDEEFF"

func TestLibfreefareReadsTheSimulatedDESFire(t *testing.T) {
	t.Parallel()
	rig.Need(t, "libfreefare-dev libnfc-dev", "/usr/include/freefare.h", "/usr/include/nfc/nfc.h")
	program := rig.CBuild(t, "freefare", "e2e/testdata/freefare.c", "-lfreefare", "-lpcsclite")
	content := bytes.Repeat([]byte("badge 7"), 10)
	files := map[byte]sim.DataFile{}
	for _, mode := range []sim.FileMode{sim.ModePlain, sim.ModeMAC, sim.ModeFull} {
		files[byte(mode)] = sim.DataFile{Mode: mode, Content: content}
	}
	for _, suite := range [][2]string{
		{"aes", siteKey}, {"3des", siteKey[:16]}, {"3des", siteKey}, {"3des", siteKey + "0102030405060708"},
		{"legacy", siteKey[:16]}, {"legacy", siteKey},
	} {
		reader := new5501()
		reader.Insert(sim.SecureDESFire("04AD717A836480",
			sim.Applet{ID: "3012F5", AES: suite[0] == "aes", Keys: [][]byte{testkit.Hex(suite[1])}, Files: files}))
		environment := []string{rig.StartPCSCD(t, reader).Env()}
		for file := range files {
			lengths := []int{5, len(content), 0}
			if suite[0] == "legacy" {
				lengths = lengths[:2] // the agent too needs one there
			}
			for _, length := range lengths {
				got := rig.Run(t, rig.Command(environment, program, suite[0], suite[1], fmt.Sprint(file), fmt.Sprint(length)))
				if got != fmt.Sprintf("04ad717a836480 %x", content[:cmp.Or(length, len(content))]) {
					t.Errorf("%v, file %d, length %d: %s", suite, file, length, got)
				}
			}
		}
	}
}

func TestOpenSCSignsWithTheSimulatedPIVCard(t *testing.T) {
	t.Parallel()
	rig.Need(t, "opensc", "pkcs15-crypt", "pkcs15-tool")
	key, err := rsa.GenerateKey(rand.Reader, 2048)
	testkit.Must(t, err)
	reader := new5501()
	reader.Insert(sim.NewIssuer().Issue("04AD717A836480", sim.Holder{Serial: 1, Key: key}))
	folder := rig.Folder(t)
	environment := []string{rig.StartPCSCD(t, reader).Env(), "OPENSC_DRIVER=PIV-II", "HOME=" + folder}
	rig.Await(t, "OpenSC to find the certificate", func() bool {
		listing, _ := rig.Command(environment, "pkcs15-tool", "--list-certificates").Output()
		return bytes.Contains(listing, []byte("Card Authentication"))
	})
	digest := sha256.Sum256([]byte("challenge"))
	signatureFile := filepath.Join(folder, "signature")
	rig.Run(t, rig.Command(environment, "pkcs15-crypt", "--sign", "--key", "04", "--sha-256", "--pkcs1",
		"--input", rig.Write(t, filepath.Join(folder, "digest"), string(digest[:])), "--output", signatureFile))
	signature, err := os.ReadFile(signatureFile)
	testkit.Must(t, err)
	testkit.Must(t, rsa.VerifyPKCS1v15(&key.PublicKey, crypto.SHA256, digest[:], signature))
}

// startPIVDesk runs an agent that has its configuration, its trust folder and its state in this folder.
func startPIVDesk(t *testing.T, folder string, reader *sim.Reader) *rig.Process {
	path := rig.Write(t, filepath.Join(folder, "config.toml"), "[[rule]]\npiv_trust = 'piv'\n")
	return startAgent(t, []string{rig.StartPCSCD(t, reader).Env(), "STATE_DIRECTORY=" + folder},
		"run", "--keyboard", "stdout", "--config", path)
}

func TestACardIsRevokedWhileTheAgentRuns(t *testing.T) {
	t.Parallel()
	folder := rig.Folder(t)
	issuer := sim.NewIssuer()
	testkit.Must(t, issuer.WriteTrust(filepath.Join(folder, "piv")))
	reader := new5501()
	agent := startPIVDesk(t, folder, reader)
	reader.Insert(issuer.Issue("04AD717A836480", sim.Holder{Serial: 1}))
	agent.Out.Await(t, "7b13d0e6-1f6e-478e-a0aa-000000000001")
	agent.Errs.Take()
	testkit.Must(t, issuer.WriteTrust(filepath.Join(folder, "piv"), 2))
	agent.Errs.Await(t, "configuration loaded")
	refused(t, agent, reader, issuer.Issue("04AD717A836481", sim.Holder{Serial: 2}), "revoked")
}

const tsConfig = "[[rule]]\nread = { content = 'identiv-ts', key = '" + siteKey + "', uid_key = '" + siteKey +
	"', uid_key_number = 2 }\n"

func tsBadges() (first, second *sim.Card) {
	return sim.WithRandomUID(sim.IdentivTS("04C10000000001", "10111100010000011001110011", siteKey, siteKey)),
		sim.WithRandomUID(sim.IdentivTS("04C10000000002", "00111100000000011001000101", siteKey, siteKey))
}

func TestLearnFromAProtectedFile(t *testing.T) {
	t.Parallel()
	reader := new5501()
	path := configFile(t, tsConfig)
	first, second := tsBadges()
	learn := converse(t, reader, "learn", "--write", "--config", path)
	reader.Insert(first)
	learn.answer("Which number", "120-33593")
	learn.Errs.Await(t, "Tap another card")
	reader.Insert(second)
	learn.answer("Which number", "120-802")
	learn.answer("press Enter to take this rule", "")
	learn.answer("Would your system show", "1")
	learn.Wait(t)
	if strings.Contains(learn.Out.String()+learn.Errs.String(), siteKey) {
		t.Error("learn showed the key")
	}
	reader.Remove()
	agent := startPrinting(t, path, reader)
	reader.Insert(first)
	agent.Out.Await(t, "120-33593{ENTER}")
}

func TestSetupWithAProtectedFile(t *testing.T) {
	t.Parallel()
	reader := new5501()
	path := configFile(t, tsConfig)
	first, second := tsBadges()
	setup := rig.Start(t, rig.Command([]string{rig.StartPCSCD(t, reader).Env()}, rig.Agent(t), "setup", "--no-browser",
		"--config", path))
	p := openSetup(t, nil, linkOf(t, setup))
	p.push("#restart")
	p.at("Tap a badge")
	p.sees("#body", "is ready")
	time.Sleep(settle)
	reader.Insert(first)
	p.sees("#body", "facility 120")
	p.answer("12033593")
	p.at("Now tap a different badge")
	reader.Insert(second)
	p.sees("#body", "12000802")
	p.answer("12000802")
	p.push("#reply-0")
	p.at("Anything to add?")
	p.push("#review")
	p.awaitFocus("#save")
	if strings.Contains(p.MustHTML(), siteKey) {
		t.Error("the page has the key")
	}
	p.push("#save")
	rig.Await(t, "the rule to be saved beside its read", func() bool {
		saved, _ := os.ReadFile(path)
		return strings.Contains(string(saved), "{facility") &&
			strings.Count(string(saved), "[[rule]]") == strings.Count(string(saved), "identiv-ts")
	})
}

func TestAnOldListUndoesNoRevocationAfterARestart(t *testing.T) {
	t.Parallel()
	folder := rig.Folder(t)
	issuer := sim.NewIssuer()
	for _, revoked := range [][]int{{2}, nil} {
		t.Run(fmt.Sprint(revoked), func(t *testing.T) {
			testkit.Must(t, issuer.WriteTrust(filepath.Join(folder, "piv"), revoked...))
			reader := new5501()
			refused(t, startPIVDesk(t, folder, reader), reader, issuer.Issue("04AD717A836481", sim.Holder{Serial: 2}), "revoked")
		})
	}
}

func TestPCSCDResetsATagThatALongReadSilenced(t *testing.T) {
	t.Parallel()
	reader := sim.NewReader(sim.UTrust3700.With(sim.Quirks{OneBlockOnly: true, SilencedTag: true}), "")
	path := rig.Write(t, filepath.Join(rig.Folder(t), "config.toml"), "[[rule]]\nread = { block = 20, length = 16 }\n")
	agent := startPrinting(t, path, reader)
	reader.Insert(sim.NTAG("04A9DBA2853280", ""))
	agent.Out.Await(t, strings.Repeat("00", 16))
}
