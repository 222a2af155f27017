package main

import (
	"os"
	"path/filepath"
	"runtime"
	"strconv"
	"strings"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"

	"utrust-agent/internal/config"
	"utrust-agent/internal/ipc"
	"utrust-agent/internal/reader/pcsc"
	"utrust-agent/internal/sim"
	"utrust-agent/internal/testkit"
)

func TestMain(m *testing.M) {
	testscript.Main(m, map[string]func(){"utrust-agent": func() { os.Exit(runSimulated()) }})
}

// runSimulated is the real main on the readers and card that the script's environment names. The card's memory is
// kept in the file named as the card is, so that one command reads what another wrote.
func runSimulated() int {
	system := sim.NewSystem(pcsc.PCSCLite)
	card := map[string]*sim.Card{
		"classic": sim.Classic("26DEFAE7"), "ntag": sim.NTAG("04A9DBA2853280", ""),
		"felica":   sim.FeliCa("012E4CE4621A8B3D", "hi"),
		"vicinity": sim.Vicinity("0581D276500104E0", ""), "myd": sim.MydMove("05312233445566", "00000000"),
		"iclass": sim.IClass("8A3C5F01F8FF12E0", "10111100010000011001110011"),
	}[os.Getenv("CARD")]
	if card == nil {
		card = provingCard(os.Getenv("CARD"))
	}
	for name := range strings.FieldsSeq(os.Getenv("READERS")) {
		model := map[string]sim.Model{
			"5501": sim.UTrust5501, "3700": sim.UTrust3700, "3720": sim.UTrust3720, "acr": sim.ACR122,
		}[name]
		reader := sim.NewReader(model, "5512")
		if name == "sam" {
			reader = sim.NewContactSlot(sim.UTrust5501.Named("Identiv uTrust 5501 SAM Reader 00 00"), "")
		} else if card != nil {
			reader.Insert(card)
		}
		system.Plug(reader)
	}
	switch os.Getenv("PCSC") {
	case "down":
		system.Stop(pcsc.ErrNoService)
	case "stock":
		system.BlockEscapes()
	}
	if card != nil {
		saved, _ := os.ReadFile(os.Getenv("CARD")) // none the first time
		copy(card.Memory, saved)
		defer func() { _ = os.WriteFile(os.Getenv("CARD"), card.Memory, 0o600) }() // a failure shows in the next command
	}
	return run(system)
}

// provingCard writes the folder that a PIV card is trusted under, since its issuer is new in each process.
func provingCard(name string) *sim.Card {
	const uid, siteKey = "04C1000000A001", "00112233445566778899AABBCCDDEEFF"
	switch name {
	case "ts":
		return sim.WithRandomUID(sim.IdentivTS(uid, "10111100010000011001110011", siteKey, strings.Repeat("A0", 16)))
	case "desfire":
		return sim.SecureDESFire(uid,
			sim.Applet{ID: "3012F5", AES: true, Keys: [][]byte{testkit.Hex(siteKey)}, Files: map[byte]sim.DataFile{
				5: {Mode: sim.ModeFull, Content: []byte("E-1007")}, 6: {ReadKey: sim.FreeRead, Content: []byte("open")},
			}})
	case "pkoc":
		card, _ := sim.PKOC(uid, "sample")
		return card
	case "piv", "revoked":
		issuer := sim.NewIssuer()
		_ = issuer.WriteTrust("trust", 2) // a failure shows in the command
		return issuer.Issue(uid, sim.Holder{Serial: map[string]int{"piv": 1, "revoked": 2}[name]})
	}
	return nil
}

func TestScripts(t *testing.T) {
	testscript.Run(t, testscript.Params{
		Dir: "testdata",
		Setup: func(env *testscript.Env) error {
			env.Setenv(config.PathVariable, filepath.Join(env.WorkDir, "usual.toml"))
			address := filepath.Join(env.WorkDir, "socket")
			if runtime.GOOS == "windows" {
				address = `\\.\pipe\utrust-agent-` + filepath.Base(env.WorkDir)
			}
			env.Setenv(ipc.AddressVariable, address)
			return nil
		},
		Cmds: map[string]func(*testscript.TestScript, bool, []string){"exits": exits},
	})
}

// exits runs the program, and checks its exit status: exits 2 check --config bad.toml
func exits(script *testscript.TestScript, _ bool, arguments []string) {
	status := 0
	if failure, failed := script.Exec("utrust-agent", arguments[1:]...).(interface{ ExitCode() int }); failed {
		status = failure.ExitCode()
	}
	if strconv.Itoa(status) != arguments[0] {
		script.Fatalf("exit status %d, want %s", status, arguments[0])
	}
}
