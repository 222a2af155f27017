package doctor

import (
	"path/filepath"

	"utrust-agent/internal/sys/safefile"
)

// The kernel's own NFC driver claims an ACR122U or an SCL3711 before pcscd can.
const (
	nfcDriver    = "pn533_usb"
	nfcBlacklist = "etc/modprobe.d/utrust-agent-pn533.conf"
)

func (d *Doctor) checkKernelNFC() {
	claimed, _ := filepath.Glob(filepath.Join(d.Root, "sys/bus/usb/drivers", nfcDriver, "*:*")) // the pattern is valid
	if len(claimed) == 0 {
		return
	}
	d.found("kernel", Fault, "the kernel's driver "+nfcDriver+" has claimed a reader, such as an ACR122U, so pcscd cannot",
		"put `blacklist "+nfcDriver+"` in /"+nfcBlacklist+", run `modprobe -r "+nfcDriver+"`, and restart pcscd",
		d.releaseFromKernel)
}

func (d *Doctor) releaseFromKernel() (string, error) {
	path := filepath.Join(d.Root, nfcBlacklist)
	if _, err := safefile.Replace(path,
		[]byte("# Written by `utrust-agent doctor --fix`, so that pcscd gets the reader.\nblacklist "+nfcDriver+
			"\n")); err != nil {
		return "", err
	}
	if err := d.Run("modprobe", "-r", nfcDriver); err != nil {
		return "", err
	}
	return "switched off " + nfcDriver + " (deleting " + path + " undoes it)", d.restartDaemon()
}
