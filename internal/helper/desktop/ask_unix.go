//go:build unix

package desktop

// Ask answers no. Only the Windows package asks a question without a terminal.
func Ask(string, string) bool { return false }
