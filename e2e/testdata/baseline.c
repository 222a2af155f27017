// The least that a wedge can do, for the latency benchmark: wait, connect, GET UID, and one batch of XTEST keys for a
// US layout. It checks nothing.
#include <X11/extensions/XTest.h>
#include <stdio.h>
#include <winscard.h>

enum { KEY_SHIFT = 50, KEY_ENTER = 36 };

static const unsigned hex_keys[] = {19, 10, 11, 12, 13, 14, 15, 16, 17, 18, 38, 56, 54, 40, 26, 41};

static void press(Display *display, unsigned key, int shifted) {
	if (shifted) {
		XTestFakeKeyEvent(display, KEY_SHIFT, True, 0);
	}
	XTestFakeKeyEvent(display, key, True, 0);
	XTestFakeKeyEvent(display, key, False, 0);
	if (shifted) {
		XTestFakeKeyEvent(display, KEY_SHIFT, False, 0);
	}
}

static void type_uid(Display *display, SCARDCONTEXT context, const char *reader) {
	static const BYTE get_uid[] = {0xFF, 0xCA, 0x00, 0x00, 0x00};
	SCARDHANDLE card;
	DWORD protocol;
	BYTE reply[32];
	DWORD length = sizeof reply;
	if (SCardConnect(context, reader, SCARD_SHARE_SHARED, SCARD_PROTOCOL_T1, &card, &protocol) != SCARD_S_SUCCESS) {
		return;
	}
	if (SCardTransmit(card, SCARD_PCI_T1, get_uid, sizeof get_uid, NULL, reply, &length) == SCARD_S_SUCCESS) {
		for (DWORD i = 0; i + 4 < 2 * length; i++) {
			unsigned digit = i % 2 ? reply[i / 2] & 15 : reply[i / 2] >> 4;
			press(display, hex_keys[digit], digit > 9);
		}
		press(display, KEY_ENTER, False);
		XFlush(display);
	}
	SCardDisconnect(card, SCARD_LEAVE_CARD);
}

int main(void) {
	Display *display = XOpenDisplay(NULL);
	SCARDCONTEXT context;
	char readers[512];
	DWORD size = sizeof readers;
	if (!display || SCardEstablishContext(SCARD_SCOPE_SYSTEM, NULL, NULL, &context) != SCARD_S_SUCCESS ||
	    SCardListReaders(context, NULL, readers, &size) != SCARD_S_SUCCESS) {
		return 1;
	}
	puts("ready");
	fflush(stdout);
	SCARD_READERSTATE state = {.szReader = readers};
	while (SCardGetStatusChange(context, INFINITE, &state, 1) == SCARD_S_SUCCESS) {
		if (state.dwEventState & ~state.dwCurrentState & SCARD_STATE_PRESENT) {
			type_uid(display, context, readers);
		}
		state.dwCurrentState = state.dwEventState;
	}
	return 0;
}
