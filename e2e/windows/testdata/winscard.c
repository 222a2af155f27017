// A stand-in for winscard.dll, built against the real headers so that it checks the agent's structs and calls.
// It has one uTrust 5501 F, which is UNAVAILABLE during a direct connection. Escapes go to C:\escapes, and these files
// control it:
//
//   C:\card       holds a card's UID while it is there
//   C:\mute       the card does not answer
//   C:\held       another program has the card to itself
//   C:\reset      another program resets the card at the next command, which deletes the file
//   C:\reserved   another program has a direct connection
//   C:\stopped    the smart card service is stopped, and contexts from before stay dead
//   C:\restarted  writing it restarts the device
#define WINSCARDAPI __declspec(dllexport)
#include <stdio.h>
#include <windows.h>
#include <winscard.h>

static const WCHAR names[] = L"Identiv uTrust 5501 SAM Reader 0\0Identiv uTrust 5501 Contactless Reader 0\0";
static const WCHAR *const contactless = names + 33;
static const BYTE atr[] = {0x3B, 0x81, 0x80, 0x01, 0x80, 0x80};

// The handles are wider than 32 bits, to show any that the agent cuts short. A context's lower bits count up.
#define CONTEXT 0x1100000000
#define CARD 0x2200000002
#define DIRECT 0x3300000003

// For so many milliseconds, Windows has a connection of its own to each new card, and a restarted reader is gone.
#define DISCOVERY 4000
#define RESTART 1500
// An escape takes long enough for a wait to see its direct connection.
#define ESCAPE 20

static volatile LONG shared_connections, direct_connections;
static volatile LONG last_context, last_dead_context, cancelled[4096];
// It goes up at each arrival and removal, so it is odd while a card is there.
static volatile LONG events;

static BOOL exists(const char *path) { return GetFileAttributesA(path) != INVALID_FILE_ATTRIBUTES; }

static LONG check_context(SCARDCONTEXT context)
{
	if (exists("C:\\stopped"))
		last_dead_context = last_context;
	if (context <= CONTEXT || context > CONTEXT + last_context)
		return SCARD_E_INVALID_HANDLE;
	return context <= CONTEXT + last_dead_context ? SCARD_E_SERVICE_STOPPED : 0;
}

static BOOL in_direct_mode(void) { return direct_connections > 0 || exists("C:\\reserved"); }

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
	return allowed && exists("C:\\restarted");
}

static DWORD read_uid(BYTE *uid)
{
	FILE *file = fopen("C:\\card", "rb");
	DWORD length = file ? fread(uid, 1, 10, file) : 0;
	if (file)
		fclose(file);
	return length;
}

static DWORD reader_state(void)
{
	BYTE uid[10];
	LONG present = read_uid(uid) > 0, before = events;
	if (present != before % 2)
		InterlockedCompareExchange(&events, before + 1, before);
	DWORD count = events << 16;
	if (in_direct_mode())
		return count | SCARD_STATE_UNAVAILABLE;
	if (!present)
		return count | SCARD_STATE_EMPTY;
	if (exists("C:\\mute"))
		return count | SCARD_STATE_PRESENT | SCARD_STATE_MUTE;
	if (exists("C:\\held"))
		return count | SCARD_STATE_PRESENT | SCARD_STATE_EXCLUSIVE | SCARD_STATE_INUSE;
	return count | SCARD_STATE_PRESENT | (shared_connections > 0 ? SCARD_STATE_INUSE : SCARD_STATE_UNPOWERED);
}

LONG WINAPI SCardEstablishContext(DWORD scope, LPCVOID a, LPCVOID b, LPSCARDCONTEXT context)
{
	if (exists("C:\\stopped"))
		return SCARD_E_NO_SERVICE;
	return *context = CONTEXT + InterlockedIncrement(&last_context), 0;
}

LONG WINAPI SCardReleaseContext(SCARDCONTEXT context) { return 0; }
LONG WINAPI SCardCancel(SCARDCONTEXT context) { return cancelled[context % ARRAYSIZE(cancelled)] = 1, 0; }
LONG WINAPI SCardBeginTransaction(SCARDHANDLE card) { return 0; }

LONG WINAPI SCardDisconnect(SCARDHANDLE card, DWORD disposition)
{
	InterlockedDecrement(card == DIRECT ? &direct_connections : &shared_connections);
	return 0;
}

LONG WINAPI SCardListReadersW(SCARDCONTEXT context, LPCWSTR groups, LPWSTR out, LPDWORD length)
{
	if (check_context(context))
		return check_context(context);
	if (written_within("C:\\restarted", RESTART))
		return SCARD_E_NO_READERS_AVAILABLE;
	memcpy(out, names, sizeof names);
	return *length = ARRAYSIZE(names), 0;
}

LONG WINAPI SCardGetStatusChangeW(SCARDCONTEXT context, DWORD timeout, LPSCARD_READERSTATEW states, DWORD count)
{
	for (DWORD waited = 0;; waited += 10, Sleep(10)) {
		BOOL changed = FALSE;
		if (check_context(context))
			return check_context(context);
		for (SCARD_READERSTATEW *s = states; s < states + count; s++) {
			if (!wcscmp(s->szReader, contactless) && !written_within("C:\\restarted", RESTART))
				s->dwEventState = reader_state();
			else if (!wcscmp(s->szReader, L"\\\\?PnP?\\Notification"))
				s->dwEventState = (written_within("C:\\restarted", RESTART) ? 1 : 2) << 16; // a caller that does not pass this back spins
			else
				return SCARD_E_UNKNOWN_READER;
			memcpy(s->rgbAtr, atr, s->cbAtr = (s->dwEventState & (SCARD_STATE_PRESENT | SCARD_STATE_MUTE)) == SCARD_STATE_PRESENT ? sizeof atr : 0);
			if (s->dwEventState != s->dwCurrentState)
				s->dwEventState |= SCARD_STATE_CHANGED, changed = TRUE;
		}
		if (changed)
			return 0;
		if (InterlockedExchange(&cancelled[context % ARRAYSIZE(cancelled)], 0))
			return SCARD_E_CANCELLED;
		if (waited >= timeout)
			return SCARD_E_TIMEOUT;
	}
}

LONG WINAPI SCardConnectW(SCARDCONTEXT context, LPCWSTR name, DWORD mode, DWORD protocols, LPSCARDHANDLE card, LPDWORD protocol)
{
	if (check_context(context))
		return check_context(context);
	if (wcscmp(name, contactless) || protocols != (mode == SCARD_SHARE_DIRECT ? 0 : SCARD_PROTOCOL_Tx))
		return SCARD_E_INVALID_VALUE;
	BYTE uid[10];
	BOOL direct = mode == SCARD_SHARE_DIRECT;
	if (in_direct_mode() || exists("C:\\held") || (direct && (shared_connections > 0 || written_within("C:\\card", DISCOVERY))))
		return SCARD_E_SHARING_VIOLATION;
	if (!direct && !read_uid(uid))
		return SCARD_W_REMOVED_CARD;
	if (!direct && exists("C:\\mute"))
		return SCARD_W_UNRESPONSIVE_CARD;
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
	if (DeleteFileA("C:\\reset"))
		return SCARD_W_RESET_CARD;
	*length = read_uid(out) + 2;
	return memcpy(out + *length - 2, "\x90", 2), 0;
}

LONG WINAPI SCardControl(SCARDHANDLE card, DWORD code, LPCVOID in, DWORD in_length, LPVOID out, DWORD room, LPDWORD length)
{
	const BYTE *command = in;
	if (!escapes_allowed() || code != SCARD_CTL_CODE(3500))
		return ERROR_INVALID_FUNCTION;
	Sleep(ESCAPE);
	FILE *log = fopen("C:\\escapes", "a");
	for (DWORD i = 0; i < in_length; i++)
		fprintf(log, i + 1 < in_length ? "%02X" : "%02X ", command[i]);
	fclose(log);
	return memcpy(out, command[0] == 0x12 ? "\x10\x56" : "\x6A\x81", *length = command[0] == 0x12 || command[0] == 0xFF ? 2 : 0), 0;
}
