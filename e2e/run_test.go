//go:build linux

package e2e

import (
	"fmt"
	"slices"
	"strings"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"utrust-agent/internal/sim"
	"utrust-agent/internal/testkit"
	"utrust-agent/internal/testkit/rig"
)

func TestATapTypesIntoAWindow(t *testing.T) {
	t.Parallel()
	reader, sam := new5501(), sim.NewContactSlot(sim.UTrust5501.Named("Identiv uTrust 5501 SAM Reader 00 00"), "")
	pcscd, x := rig.StartPCSCD(t, sam, reader), rig.StartX(t)
	window := x.Terminal()
	agent := startAgent(t, []string{pcscd.Env(), x.Env()}, "run")
	testkit.WantText(t, agent.Errs.String(), "typing through x11")
	reader.TakeHistory()

	numbers := strings.Fields("26DEFAE7 1EA68671 04A9DBA2853280 04AD717A836480 27040024 012E4CE4621A8B3D E4B10F00002500 " +
		"E004015076D28105 33593 1603 1603 40037 5512 0F0368568B")
	for i, number := range numbers {
		reader.Insert(sim.DemoCards()[i].Card)
		window.Typed.Expect(t, number+"\r")
		if i == 0 {
			rig.Await(t, "green", func() bool {
				return slices.Contains(reader.TakePanels(), sim.Panel{HostLEDs: true, Green: true, Buzzer: true})
			})
			testkit.WantText(t, fmt.Sprint(reader.TakeHistory()), "[FF CA 00 00 00 escape B2 01")
		}
	}
	refused(t, agent, reader, sim.DemoCards()[14].Card, "bad parity")
	rig.Await(t, "red", func() bool {
		return slices.Contains(reader.TakePanels(), sim.Panel{HostLEDs: true, Red: true, Buzzer: true})
	})

	if status := agent.Stop(syscall.SIGINT); status != 0 || reader.Altered() != nil || reader.Violations() != nil ||
		sam.TakeHistory() != nil {
		t.Errorf("status %d, left %v, wrongly sent %v", status, reader.Altered(), reader.Violations())
	}
	window.Typed.Expect(t, "")
}

func TestStockLibccid(t *testing.T) {
	t.Parallel()
	reader := new5501()
	pcscd := rig.NewPCSCD(t, reader)
	pcscd.NoEscapes.Store(true)
	pcscd.Start()
	agent := startAgent(t, []string{pcscd.Env()}, "run", "--keyboard", "stdout", "--config",
		configFile(t, "reader.poll = 'iso14443a'"))
	reader.Insert(sim.FeliCa("012E4CE4621A8B3D", ""))
	time.Sleep(200 * time.Millisecond)
	reader.Insert(cardA())
	agent.Out.Expect(t, "26DEFAE7{ENTER}\n")
	if status, sent := agent.Stop(syscall.SIGTERM), fmt.Sprint(reader.TakeHistory()); status != 0 ||
		sent != "[FF CA 00 00 00]" ||
		strings.Count(agent.Errs.String(), "ifdDriverOptions") != 1 {
		t.Errorf("status %d, sent %s", status, sent)
	}
}

func TestItWaitsAndRecovers(t *testing.T) {
	t.Parallel()
	reader := new5501()
	pcscd, x := rig.NewPCSCD(t, reader), rig.StartX(t)
	window := x.Terminal()
	agent := rig.Start(t, rig.Command([]string{pcscd.Env(), x.Env()}, rig.Agent(t), "run"))
	agent.Errs.Await(t, "systemctl enable --now pcscd.socket")
	for _, outage := range []func(){
		pcscd.Start,
		func() {
			pcscd.Crash()
			pcscd.Start()
		},
		func() {
			pcscd.Unplug(reader)
			agent.Errs.Await(t, "no contactless reader is connected")
			pcscd.Plug(reader)
		},
	} {
		agent.Errs.TakeLines()
		outage()
		awaitReady(t, agent)
		reader.Insert(cardA())
		window.Typed.Expect(t, "26DEFAE7\r")
		time.Sleep(1100 * time.Millisecond)
		reader.Insert(cardB()) // and it lies there through the next outage
		window.Typed.Expect(t, "1EA68671\r")
		time.Sleep(1100 * time.Millisecond)
	}
	x.Restart()
	window = x.Terminal()
	reader.Insert(cardC())
	window.Typed.Expect(t, "ED0BA996\r")
	agent.Stop(syscall.SIGTERM)
	if reader.Altered() != nil {
		t.Errorf("left %v", reader.Altered())
	}
}

func TestWithoutTheLibrary(t *testing.T) {
	t.Parallel()
	rig.NeedRoot(t)
	hidden := func(command string) string {
		said, _ := rig.Command(nil, "unshare", "--mount", "sh", "-c",
			`for l in /usr/lib/*/libpcsclite.so.1; do mount --bind /dev/null $l; done; `+rig.Agent(t)+" "+command+
				`; echo "status $?"`).CombinedOutput()
		return string(said)
	}
	testkit.WantText(t, hidden("run --keyboard stdout"), "apt install pcscd", "status 1")
	testkit.WantText(t, hidden("doctor"), "the PC/SC library is missing", "status 1")
	testkit.WantText(t, hidden("demo"), "26DEFAE7{ENTER}", "status 0")
}

func TestReload(t *testing.T) {
	t.Parallel()
	reader, path := new5501(), configFile(t, "")
	agent := startPrinting(t, path, reader)
	rig.Write(t, path, "[[rule]]\nkeys = '{uid|dec}'")
	agent.Errs.Await(t, "configuration loaded")
	rig.Write(t, path, "[[rule]]\nkeys = '{uid|dex}'")
	agent.Errs.Await(t, "line 2")
	agent.Errs.TakeLines()
	testkit.Must(t, agent.Process.Signal(syscall.SIGHUP))
	agent.Errs.Await(t, "line 2")
	reader.Insert(cardA())
	agent.Out.Expect(t, "652147431\n")
}

func TestASecondAgentSaysWhoHasTheReader(t *testing.T) {
	t.Parallel()
	reader := new5501()
	environment := []string{rig.StartPCSCD(t, reader).Env()}
	first := startAgent(t, environment, "run", "--keyboard", "stdout")
	second := rig.Start(t, rig.Command(environment, rig.Agent(t), "run", "--keyboard", "stdout"))
	second.Errs.Await(t, fmt.Sprintf("process %d of user", first.Process.Pid))
	reader.Insert(cardA())
	first.Out.Expect(t, "26DEFAE7{ENTER}\n")
	first.Stop(syscall.SIGKILL)
	awaitReady(t, second)
	reader.Insert(cardB())
	second.Out.Expect(t, "1EA68671{ENTER}\n")
}

func TestAHungReader(t *testing.T) {
	t.Parallel()
	hung, healthy := sim.NewReader(sim.UTrust3700, ""), new5501()
	agent := startPrinting(t, configFile(t, ""), hung, healthy)
	stuck := make(chan bool, 8)
	hung.SetFault(func(_ sim.Exchange, answer func() ([]byte, error)) ([]byte, error) {
		stuck <- true
		<-t.Context().Done()
		return answer()
	})
	hung.Insert(cardA())
	<-stuck
	healthy.Insert(cardB())
	agent.Out.Expect(t, "1EA68671{ENTER}\n")
	if status := agent.Stop(syscall.SIGTERM); status != 0 || healthy.Altered() != nil {
		t.Errorf("status %d, left %v", status, healthy.Altered())
	}
}

func TestAWrittenTagIsTyped(t *testing.T) {
	t.Parallel()
	reader, tag := new5501(), sim.NTAG("04A9DBA2853280", "")
	environment := []string{rig.StartPCSCD(t, reader).Env()}
	reader.Insert(tag)
	rig.Run(t, rig.Command(environment, rig.Agent(t), "card", "write", "--ndef", "Zoë {ENTER} 17"))
	reader.Remove()
	agent := startAgent(t, environment, "run", "--keyboard", "stdout", "--config",
		configFile(t, "[[rule]]\nkeys = '{ndef}{TAB}'"))
	reader.Insert(tag)
	agent.Out.Expect(t, "Zoë {{ENTER}} 17{TAB}\n")
}

func TestOtherReadersBehindPCSCD(t *testing.T) {
	t.Parallel()
	acs := sim.NewReader(sim.ACR1252.With(sim.Quirks{ACSDriver: true}), "")
	laptop := sim.NewContactSlot(sim.Generic.Named("Alcor Micro AU9540"), "")
	omnikey := sim.NewReader(sim.Omnikey.With(sim.Quirks{BareBits: true}), "")
	agent := startPrinting(t, configFile(t, ""), acs, laptop, omnikey)

	acs.Insert(cardA())
	agent.Out.Expect(t, "26DEFAE7{ENTER}\n")
	rig.Await(t, "green", func() bool { return strings.Contains(fmt.Sprint(acs.TakeHistory()), "E0 00 00 29 01 02") })

	laptop.Insert(&sim.Card{ATR: testkit.Hex("3B8F80010031C173C82110645631434E079000ED")})
	agent.Errs.Await(t, "taken for a contact card")

	var strayed atomic.Bool
	omnikey.SetFault(func(e sim.Exchange, answer func() ([]byte, error)) ([]byte, error) {
		if !e.Escape && e.Command[1] == 0x70 && !strayed.Swap(true) {
			return []byte{0x6A, 0x81}, nil
		}
		return answer()
	})
	omnikey.Insert(sim.IClass("8A3C5F01F8FF12E0", "10111100010000011001110011"))
	agent.Out.Expect(t, "33593{ENTER}\n")
}

func TestALogThatNobodyReadsHoldsNoTapUp(t *testing.T) {
	t.Parallel()
	reader := new5501()
	// Zeros fill the pipe before the first line.
	const script = `mkfifo "$1"; exec 3<>"$1"; head -c 65536 /dev/zero >&3; exec "$0" run --keyboard stdout 2>&3`
	environment := []string{rig.StartPCSCD(t, reader).Env(), "STATE_DIRECTORY=" + rig.Folder(t)}
	agent := rig.Start(t, rig.Command(environment, "sh", "-c", script, rig.Agent(t), rig.Folder(t)+"/log"))
	serial := 0
	rig.Await(t, "three taps", func() bool {
		serial++
		reader.Insert(sim.Classic(fmt.Sprintf("1000%04d", serial)))
		time.Sleep(200 * time.Millisecond)
		reader.Remove()
		return strings.Count(agent.Out.String(), "{ENTER}") >= 3
	})
}
