//go:build linux

package e2e

import (
	"go/doc"
	"go/format"
	"go/parser"
	"go/token"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"utrust-agent/internal/testkit"
	"utrust-agent/internal/testkit/rig"
)

// buildExample builds a package's first example in a module of its own, and returns that module's folder.
func buildExample(t *testing.T, pkg string) string {
	positions := token.NewFileSet()
	file, err := parser.ParseFile(positions, filepath.Join(testkit.Root(), pkg, "example_test.go"), nil,
		parser.ParseComments)
	testkit.Must(t, err)
	var source strings.Builder
	testkit.Must(t, format.Node(&source, positions, doc.Examples(file)[0].Play))
	sums, err := os.ReadFile(filepath.Join(testkit.Root(), "go.sum"))
	testkit.Must(t, err)

	folder := rig.Folder(t)
	rig.Write(t, folder+"/main.go", source.String())
	rig.Write(t, folder+"/go.sum", string(sums))
	rig.Write(t, folder+"/go.mod",
		"module example\n\ngo 1.26.0\n\nrequire utrust-agent v0.0.0\n\nreplace utrust-agent => "+testkit.Root())
	rig.Run(t, rig.Command([]string{"GOPROXY=off", "CGO_ENABLED=0"}, "go", "build", "-C", folder, "-mod=mod", "-o",
		"example"))
	return folder
}

func TestFormatsWorksFromAnotherModule(t *testing.T) {
	t.Parallel()
	testkit.WantText(t, rig.Run(t, rig.Command(nil, buildExample(t, "formats")+"/example")), "3891977766{ENTER} <nil>")
}

func TestAgentWorksFromAnotherModule(t *testing.T) {
	t.Parallel()
	reader := new5501()
	pcscd := rig.StartPCSCD(t, reader)
	folder := buildExample(t, "agent")
	rig.Write(t, folder+"/my.toml", "[[rule]]\nkeys = 'A-{uid|dec}{ENTER}'")
	command := rig.Command([]string{pcscd.Env()}, folder+"/example")
	command.Dir = folder
	example := rig.Start(t, command)
	awaitReady(t, example)
	reader.Insert(cardA())
	example.Out.Expect(t, "A-652147431{ENTER}\n")

	second := rig.Start(t, rig.Command([]string{pcscd.Env()}, rig.Agent(t), "run", "--keyboard", "stdout"))
	second.Errs.Await(t, "another utrust-agent")
	if status := example.Stop(syscall.SIGINT); status != 0 {
		t.Errorf("status %d", status)
	}
}
