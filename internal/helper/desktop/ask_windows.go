package desktop

import "golang.org/x/sys/windows"

// Ask shows a question in a message box, and reports whether the answer is yes.
func Ask(title, question string) bool {
	const style, yes = windows.MB_YESNO | windows.MB_ICONINFORMATION | windows.MB_SETFOREGROUND, 6
	// A failure is no.
	answer, _ := windows.MessageBox(0, windows.StringToUTF16Ptr(question), windows.StringToUTF16Ptr(title), style)
	return answer == yes
}
