// A stand-in for winscard.dll, built against the real headers so that it checks the agent's structs and calls.
// It has one uTrust 5501 F. C:\card holds a card's UID while it is there, and escapes go to C:\escapes.
// Writing C:\restarted restarts the device.
#define WINSCARDAPI __declspec(dllexport)
#include <stdio.h>
#include <windows.h>
#include <winscard.h>

static const WCHAR names[] = L"Identiv uTrust 5501 SAM Reader 0\0Identiv uTrust 5501 Contactless Reader 0\0";
static const WCHAR *const contactless = names + 33;
static const BYTE atr[] = {0x3B, 0x81, 0x80, 0x01, 0x80, 0x80};
static volatile LONG cancelled;

// The handles are wider than 32 bits, to show any that the agent cuts short.
#define CONTEXT 0x1100000001
#define CARD 0x2200000002
#define DIRECT 0x3300000003

// For so many milliseconds, Windows has a connection of its own to each new card, and a restarted reader is gone.
#define DISCOVERY 4000
#define RESTART 1500

static volatile LONG shared_connections, direct_connections;

static BOOL written_within(const char *path, ULONGLONG milliseconds)
{
	WIN32_FILE_ATTRIBUTE_DATA file;
	ULONGLONG now, written;
	if (!GetFileAttributesExA(path, GetFileExInfoStandard, &file))
		return FALSE;
	GetSystemTimeAsFileTime((FILETIME *)&now);
	memcpy(&written, &file.ftLastWriteTime, sizeof written);
	return now < written + milliseconds * 10000;
}

// As Microsoft's driver, it wants the switch in the registry, and a start of the device after that.
static BOOL escapes_allowed(void)
{
	DWORD allowed = 0, size = sizeof allowed;
	RegGetValueA(HKEY_LOCAL_MACHINE, "SYSTEM\\CurrentControlSet\\Enum\\USB\\VID_04E6&PID_5610&MI_01\\unit\\Device Parameters\\WUDFUsbccidDriver",
		     "EscapeCommandEnable", RRF_RT_REG_DWORD, NULL, &allowed, &size);
	return allowed && GetFileAttributesA("C:\\restarted") != INVALID_FILE_ATTRIBUTES;
}

static DWORD read_uid(BYTE *uid)
{
	FILE *file = fopen("C:\\card", "rb");
	DWORD length = file ? fread(uid, 1, 10, file) : 0;
	if (file)
		fclose(file);
	return length;
}

LONG WINAPI SCardEstablishContext(DWORD scope, LPCVOID a, LPCVOID b, LPSCARDCONTEXT context) { return *context = CONTEXT, 0; }
LONG WINAPI SCardReleaseContext(SCARDCONTEXT context) { return 0; }
LONG WINAPI SCardCancel(SCARDCONTEXT context) { return cancelled = 1, 0; }
LONG WINAPI SCardBeginTransaction(SCARDHANDLE card) { return 0; }

LONG WINAPI SCardDisconnect(SCARDHANDLE card, DWORD disposition)
{
	InterlockedDecrement(card == DIRECT ? &direct_connections : &shared_connections);
	return 0;
}

LONG WINAPI SCardListReadersW(SCARDCONTEXT context, LPCWSTR groups, LPWSTR out, LPDWORD length)
{
	if (context != CONTEXT)
		return SCARD_E_INVALID_HANDLE;
	if (written_within("C:\\restarted", RESTART))
		return SCARD_E_NO_READERS_AVAILABLE;
	memcpy(out, names, sizeof names);
	return *length = ARRAYSIZE(names), 0;
}

LONG WINAPI SCardGetStatusChangeW(SCARDCONTEXT context, DWORD timeout, LPSCARD_READERSTATEW states, DWORD count)
{
	for (DWORD waited = 0;; waited += 10, Sleep(10)) {
		BOOL changed = FALSE;
		for (SCARD_READERSTATEW *s = states; s < states + count; s++) {
			BYTE uid[10];
			if (!wcscmp(s->szReader, contactless) && !written_within("C:\\restarted", RESTART))
				s->dwEventState = read_uid(uid) ? SCARD_STATE_PRESENT : SCARD_STATE_EMPTY;
			else if (!wcscmp(s->szReader, L"\\\\?PnP?\\Notification"))
				s->dwEventState = (written_within("C:\\restarted", RESTART) ? 1 : 2) << 16; // a caller that does not pass this back spins
			else
				return SCARD_E_UNKNOWN_READER;
			memcpy(s->rgbAtr, atr, s->cbAtr = s->dwEventState & SCARD_STATE_PRESENT ? sizeof atr : 0);
			if (s->dwEventState != s->dwCurrentState)
				s->dwEventState |= SCARD_STATE_CHANGED, changed = TRUE;
		}
		if (changed)
			return 0;
		if (InterlockedExchange(&cancelled, 0))
			return SCARD_E_CANCELLED;
		if (waited >= timeout)
			return SCARD_E_TIMEOUT;
	}
}

LONG WINAPI SCardConnectW(SCARDCONTEXT context, LPCWSTR name, DWORD mode, DWORD protocols, LPSCARDHANDLE card, LPDWORD protocol)
{
	if (wcscmp(name, contactless) || protocols != (mode == SCARD_SHARE_DIRECT ? 0 : SCARD_PROTOCOL_Tx))
		return SCARD_E_INVALID_VALUE;
	BYTE uid[10];
	BOOL direct = mode == SCARD_SHARE_DIRECT;
	if (direct_connections > 0 || (direct && (shared_connections > 0 || written_within("C:\\card", DISCOVERY))))
		return SCARD_E_SHARING_VIOLATION;
	if (!direct && !read_uid(uid))
		return SCARD_W_REMOVED_CARD;
	InterlockedIncrement(direct ? &direct_connections : &shared_connections);
	*card = direct ? DIRECT : CARD;
	*protocol = protocols & SCARD_PROTOCOL_T1;
	return 0;
}

LONG WINAPI SCardStatusW(SCARDHANDLE card, LPWSTR name, LPDWORD name_length, LPDWORD state, LPDWORD protocol, LPBYTE out, LPDWORD length)
{
	BYTE uid[10];
	return memcpy(out, atr, *length = read_uid(uid) ? sizeof atr : 0), 0;
}

LONG WINAPI SCardTransmit(SCARDHANDLE card, LPCSCARD_IO_REQUEST pci, LPCBYTE in, DWORD in_length, LPSCARD_IO_REQUEST out_pci, LPBYTE out, LPDWORD length)
{
	if (card != CARD || pci->dwProtocol != SCARD_PROTOCOL_T1 || pci->cbPciLength != sizeof *pci || in_length != 5 || memcmp(in, "\xFF\xCA\0\0", 5))
		return SCARD_E_INVALID_PARAMETER;
	*length = read_uid(out) + 2;
	return memcpy(out + *length - 2, "\x90", 2), 0;
}

LONG WINAPI SCardControl(SCARDHANDLE card, DWORD code, LPCVOID in, DWORD in_length, LPVOID out, DWORD room, LPDWORD length)
{
	const BYTE *command = in;
	if (!escapes_allowed() || code != SCARD_CTL_CODE(3500))
		return ERROR_INVALID_FUNCTION;
	FILE *log = fopen("C:\\escapes", "a");
	for (DWORD i = 0; i < in_length; i++)
		fprintf(log, i + 1 < in_length ? "%02X" : "%02X ", command[i]);
	fclose(log);
	return memcpy(out, command[0] == 0x12 ? "\x10\x56" : "\x6A\x81", *length = command[0] == 0x12 || command[0] == 0xFF ? 2 : 0), 0;
}
