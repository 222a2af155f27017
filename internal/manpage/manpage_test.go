package manpage

import (
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/spf13/cobra"

	"utrust-agent/internal/testkit"
)

func TestAPageForEachShownCommand(t *testing.T) {
	nothing := func(*cobra.Command, []string) {}
	try := &cobra.Command{
		Use: "try CARD", Short: "Try a card", Long: ".toml is read.\n\nOn Windows it is C:\\a.toml.", Run: nothing,
		Example: "  wedge try --keys '{uid}'",
	}
	try.Flags().StringP("end", "e", "enter", "the last `KEY`")
	try.Flags().Bool("secret", false, "")
	testkit.Must(t, try.Flags().MarkHidden("secret"))
	root := &cobra.Command{Use: "wedge"}
	root.PersistentFlags().Bool("json", false, "print JSON")
	root.AddCommand(try, &cobra.Command{Use: "hidden", Hidden: true, Run: nothing})

	folder := t.TempDir()
	testkit.Must(t, WriteAll(folder, root, Edition{Source: "wedge 1.0", Date: time.Date(2026, 3, 4, 0, 0, 0, 0, time.UTC)}))
	if pages, _ := os.ReadDir(folder); len(pages) != 2 {
		t.Errorf("wrote %v", pages)
	}
	page, err := os.ReadFile(filepath.Join(folder, "wedge-try.1"))
	testkit.Must(t, err)
	if string(page) != tryPage {
		t.Errorf("the page is:\n%s", page)
	}
}

const tryPage = `.TH "WEDGE-TRY" 1 2026-03-04 "wedge 1.0"
.nh
.ad l
.SH NAME
wedge\-try \- Try a card
.SH SYNOPSIS
\fBwedge try CARD [flags]\fP
.SH DESCRIPTION
\&.toml is read.
.PP
On Windows it is C:\ea.toml.
.SH OPTIONS
.TP
\fB\-e, \-\-end KEY\fP
the last KEY (default enter)
.TP
\fB\-h, \-\-help\fP
help for try
.TP
\fB\-\-json\fP
print JSON
.SH EXAMPLE
.EX
  wedge try \-\-keys \(aq{uid}\(aq
.EE
.SH SEE ALSO
\fBwedge\fP(1)
`
