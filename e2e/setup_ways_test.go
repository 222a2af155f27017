//go:build linux

package e2e

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"utrust-agent/internal/sim"
	"utrust-agent/internal/testkit"
	"utrust-agent/internal/testkit/rig"
)

func TestSetupAsksWhatIsOpen(t *testing.T) {
	t.Parallel()
	p, path := startDemo(t, "")
	teach := func() {
		p.at("Tap a badge")
		p.tapSample("MIFARE Classic")
		p.answer("3891977766")
		p.at("Now tap a different badge")
		p.tapSample("Second MIFARE")
		p.push("#agree")
		p.at("Would your system show 446381994 or 0446381994?")
	}
	teach()
	p.inspect("question")
	p.push("#skip")
	p.sees("#open", "The padding is not known")
	p.inspect("options-open")
	p.push("#review")
	p.at("Ready to save")
	p.sees("#open", "The padding is not known")
	p.inspect("review-open")
	p.push("#save")
	p.at("Last, a real test")
	p.tapSample("MIFARE Classic")
	p.at("It types, but the rule is not certain")
	p.sees("#open", "The padding is not known")
	p.inspect("done-open")

	p.push("#restart")
	time.Sleep(time.Second) // the badge's repeat delay
	teach()
	p.push("#reply-1")
	p.push("#others")
	p.push("#review")
	p.sees("#body", "All other cards will be refused")
	p.push("#save")
	p.at("Last, a real test")
	time.Sleep(time.Second)
	p.tapSample("MIFARE Classic")
	p.at("You are done")
	testkit.WantText(t, tryCard(t, path, "iso14443a:04030201"), "0016909060{ENTER}")
	testkit.WantText(t, tryCard(t, path, "felica:012E4CE4621A8B3D"), "not one of this site's badges")

	p.push("#open-settings")
	p.push("#section-backups")
	p.click("#body li button", "Restore")
	p.sees("#body h2", "Rules that are removed")
	p.inspect("restore")
}

func TestSetupMakesATableForStaffNumbers(t *testing.T) {
	t.Parallel()
	p, path := startDemo(t, "")
	p.at("Tap a badge")
	p.tapSample("MIFARE Classic")
	p.answer("815204")
	p.sees("#body #error", "could not be found in this badge")
	p.inspect("miss")
	p.tapSample("Second MIFARE")
	p.sees("#body", "1EA68671")
	p.answer("862377")
	p.at("These numbers are not on the badges")
	p.inspect("help")
	p.push("#give-up")
	p.sees("#body", "It cannot work, because a reader can only read")
	p.inspect("impossible")

	export := "Name;Staff No.;Chip\nAda Lovelace;815204;3891977766\nGrace Hopper;862377;1904649758\n"
	for i := range 40 {
		export += fmt.Sprintf("Holder %d;%d;%d\n", i, 700200+i, 90000001*(i+1))
	}
	p.drop("people.csv", regexp.MustCompile(`(?m);\w+$`).ReplaceAllString(export, ""))
	p.at("None of these badges is in this file")
	p.sees("#body", `42 rows, and the columns "Name", "Staff No."`)
	p.inspect("not-in-file")
	p.drop("badges.csv", export)
	p.sees("#body th:nth-child(4)", "Staff No.")
	p.push("#holders")
	p.at("Which column should a badge type?")
	p.inspect("value")
	p.click("#body button", "Staff No.")
	p.sees("#preview", "815204")
	p.push("#review")
	p.sees("#body", "will type the column “Staff No.” of badges.csv")
	p.inspect("review-table")
	p.push("#save")
	p.at("Last, a real test")
	p.tapSample("Second MIFARE")
	p.at("You are done")
	testkit.WantText(t, tryCard(t, path, "iso14443a:814A5D05"), "700200{ENTER}")
	testkit.WantText(t, tryCard(t, path, "iso14443a:04030201"), "no row for this card")
}

// Through pcscd and the service, which has the reader while the set-up tries the key.
func TestSetupReadsADESFireWithItsKey(t *testing.T) {
	t.Parallel()
	const key = "00112233445566778899AABBCCDDEEFF"
	badge := func(uid, number string) *sim.Card {
		return sim.WithRandomUID(sim.SecureDESFire(uid, sim.Applet{
			ID: "3012F5", AES: true, Keys: [][]byte{make([]byte, 16), testkit.Hex(key)},
			Files: map[byte]sim.DataFile{5: {Mode: sim.ModeFull, ReadKey: 1, Content: []byte(number + "\x00\x00")}},
		}))
	}
	o, _ := newStaffedOffice(t, "")
	command := o.start(0, "A=", "setup", "--no-browser")
	p := openSetup(t, o.x, linkOf(t, command))
	o.awaitStatus("paused")
	o.reader.Insert(badge("04AD717A836480", "700123"))
	p.push("#enter-key")
	p.enter("#application", "F51230")
	p.enter("#file", "5")
	p.enter("#key-number", "1")
	p.enter("#card-key", strings.Repeat("A0", 16))
	p.push("#unlock")
	p.sees("#error", "does not let this key read")
	p.inspect("key")
	p.enter("#card-key", key)
	p.push("#unlock")
	p.sees("#body", "The key works")
	p.inspect("unlocked")
	p.answer("700123")
	p.at("Now tap a different badge")
	o.reader.Insert(badge("04112233445566", "8123456"))
	p.sees("#body", "8123456")
	p.push("#agree")
	p.at("Anything to add?")
	o.x.Run("xdotool", "search", "--sync", "--name", "Badge reader set-up", "windowfocus", "--sync")
	p.push("#review")
	p.sees("#body", "read with your key")
	p.push("#save")
	p.at("Last, a real test")
	p.awaitFocus("#proof")
	o.reader.Insert(badge("04AD717A836480", "700123"))
	p.at("You are done")
	saved, _ := os.ReadFile(o.configPath)
	testkit.WantText(t, string(saved), `keys = "{data|text}{ENTER}"`, key, `protection = "full"`)
	if strings.Contains(command.Errs.String(), key) {
		t.Error("the key was printed")
	}
}

// The README's block for a desk with a reader, pasted whole. The program is built already, and the browser is ours.
func TestTheREADMEsBlockWorksWhenPasted(t *testing.T) {
	t.Parallel()
	readme, err := os.ReadFile("../README.md")
	testkit.Must(t, err)
	_, block, _ := strings.Cut(string(readme), "```sh\ngo build ./cmd/utrust-agent\n")
	block, _, _ = strings.Cut(block, "```")
	example, err := os.ReadFile("../config.example.toml")
	testkit.Must(t, err)
	x := rig.StartX(t)
	reader := new5501()
	login := rig.LogIn(t, x.Env(), rig.StartPCSCD(t, reader).Env(), "UTRUST_AGENT_SOCKET="+rig.Folder(t)+"/none")
	folder := filepath.Dir(login.Write("config.example.toml", string(example)))
	// run is held back, as on a slow disk, so that the set-up always starts first. Both end with the shell.
	script := "#!/bin/sh\ncase $1 in run) sleep 1;; setup) set -- setup --no-browser;; esac\n" +
		"exec setpriv --pdeathsig TERM " + rig.Agent(t) + ` "$@"`
	testkit.Must(t, os.Chmod(login.Write("utrust-agent", script), 0o755))
	p := openSetup(t, x, linkOf(t, login.Start("sh", "-c", "cd "+folder+"\n"+block)))
	p.sees("#typing", "paused while this page listens")
	p.sees("#body", "is ready")
	reader.Insert(cardC())
	p.answer("ed0ba996")
	p.at("Now tap a different badge")
	p.push("#skip")
	p.push("#review")
	p.push("#save")
	p.at("Last, a real test")
	path := filepath.Join(folder, "my.toml")
	saved, _ := os.ReadFile(path)
	testkit.WantText(t, string(saved), "{uid|lower}")

	// Without its last rule the file is good in itself, and the agent takes it for one that was cut short.
	login.Write("my.toml", string(saved[:strings.LastIndex(string(saved), "[[rule]]")]))
	for _, name := range []string{"check", "doctor"} {
		rig.Await(t, name+" to say that the file is not loaded", func() bool {
			said, _ := login.Command(rig.Agent(t), name).CombinedOutput() // its status is 1
			return strings.Contains(string(said), "Using "+path) && strings.Contains(string(said), "has not loaded")
		})
	}
}
