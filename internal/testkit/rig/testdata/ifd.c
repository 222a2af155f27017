// A pcscd driver that hands each call to the simulator, over the socket that DEVICENAME names.
#include <poll.h>
#include <pthread.h>
#include <stdint.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

#include <PCSC/ifdhandler.h>
#include <PCSC/reader.h>

static struct reader {
	int calls, events, stop[2];
	uint32_t round;
	pthread_t poller;
	// Like libccid, the driver keeps the ATR from a power-up until it finds the card gone.
} readers[16];

#define READER(lun) (&readers[(lun) >> 16 & 15])

static int dial(const char *path, char purpose)
{
	struct sockaddr_un address = {.sun_family = AF_UNIX};
	int fd = socket(AF_UNIX, SOCK_STREAM, 0);
	strncpy(address.sun_path, path, sizeof address.sun_path - 1);
	if (connect(fd, (struct sockaddr *)&address, sizeof address) || write(fd, &purpose, 1) != 1 || read(fd, &purpose, 1) != 1) {
		close(fd);
		return -1;
	}
	return fd;
}

// call sends an operation, a code and data, and gets a result and data.
static RESPONSECODE call(DWORD lun, uint32_t operation, uint32_t code, const UCHAR *in, DWORD in_length, UCHAR *out, DWORD *out_length)
{
	int fd = READER(lun)->calls;
	struct { uint32_t words[3]; UCHAR data[4096]; } m = {{operation, code, in_length}};
	DWORD room = *out_length;
	*out_length = 0;
	if (in_length > sizeof m.data)
		return IFD_COMMUNICATION_ERROR;
	memcpy(m.data, in, in_length);
	if (send(fd, &m, 12 + in_length, MSG_NOSIGNAL) < 0 || recv(fd, m.words, 8, MSG_WAITALL) != 8)
		return IFD_NO_SUCH_DEVICE;
	if (m.words[1] && recv(fd, m.data, m.words[1], MSG_WAITALL) != m.words[1])
		return IFD_NO_SUCH_DEVICE;
	if (m.words[1] > room)
		return IFD_ERROR_INSUFFICIENT_BUFFER;
	memcpy(out, m.data, *out_length = m.words[1]);
	return m.words[0];
}

static RESPONSECODE await_event(DWORD lun, int timeout)
{
	struct pollfd fds[] = {{READER(lun)->events, POLLIN}, {READER(lun)->stop[0], POLLIN}};
	char drained[64];
	READER(lun)->poller = pthread_self();
	poll(fds, 2, timeout);
	READER(lun)->round++;
	for (int i = 0; i < 2; i++)
		if (fds[i].revents && read(fds[i].fd, drained, sizeof drained) <= 0)
			return IFD_NO_SUCH_DEVICE;
	return IFD_SUCCESS;
}

static RESPONSECODE stop_awaiting(DWORD lun)
{
	return write(READER(lun)->stop[1], "", 1) == 1 ? IFD_SUCCESS : IFD_COMMUNICATION_ERROR;
}

RESPONSECODE IFDHCreateChannelByName(DWORD lun, LPSTR path)
{
	struct reader *r = READER(lun);
	if ((r->calls = dial(path, 'C')) < 0)
		return IFD_NO_SUCH_DEVICE;
	r->round = getpid() << 16;
	r->poller = 0;
	r->events = dial(path, 'E');
	return pipe(r->stop) ? IFD_COMMUNICATION_ERROR : IFD_SUCCESS;
}

RESPONSECODE IFDHCreateChannel(DWORD lun, DWORD channel) { return IFD_NO_SUCH_DEVICE; }

RESPONSECODE IFDHCloseChannel(DWORD lun)
{
	struct reader *r = READER(lun);
	if (r->calls >= 0)
		close(r->calls), close(r->events), close(r->stop[0]), close(r->stop[1]);
	r->calls = -1;
	return IFD_SUCCESS;
}

RESPONSECODE IFDHGetCapabilities(DWORD lun, DWORD tag, PDWORD length, PUCHAR value)
{
	void *function = tag == TAG_IFD_POLLING_THREAD_WITH_TIMEOUT ? (void *)await_event : (void *)stop_awaiting;
	switch (tag) {
	case TAG_IFD_POLLING_THREAD_WITH_TIMEOUT:
	case TAG_IFD_STOP_POLLING_THREAD:
		memcpy(value, &function, *length = sizeof function);
		return IFD_SUCCESS;
	case TAG_IFD_SIMULTANEOUS_ACCESS:
		return *length = 1, *value = 16, IFD_SUCCESS;
	case TAG_IFD_THREAD_SAFE:
	case TAG_IFD_SLOTS_NUMBER:
		return *length = 1, *value = 1, IFD_SUCCESS;
	}
	return IFD_ERROR_TAG;
}

RESPONSECODE IFDHSetCapabilities(DWORD lun, DWORD tag, DWORD length, PUCHAR value) { return IFD_NOT_SUPPORTED; }

RESPONSECODE IFDHSetProtocolParameters(DWORD lun, DWORD protocol, UCHAR flags, UCHAR p1, UCHAR p2, UCHAR p3) { return IFD_SUCCESS; }

RESPONSECODE IFDHPowerICC(DWORD lun, DWORD action, PUCHAR atr, PDWORD length)
{
	*length = action == IFD_POWER_DOWN ? 0 : MAX_ATR_SIZE;
	return action == IFD_POWER_DOWN ? IFD_SUCCESS : call(lun, 'A', action == IFD_RESET, NULL, 0, atr, length);
}

RESPONSECODE IFDHTransmitToICC(DWORD lun, SCARD_IO_HEADER pci, PUCHAR in, DWORD in_length, PUCHAR out, PDWORD out_length, PSCARD_IO_HEADER out_pci)
{
	return call(lun, 'T', 0, in, in_length, out, out_length);
}

RESPONSECODE IFDHControl(DWORD lun, DWORD code, PUCHAR in, DWORD in_length, PUCHAR out, DWORD room, LPDWORD out_length)
{
	*out_length = room;
	return call(lun, 'X', code, in, in_length, out, out_length);
}

RESPONSECODE IFDHICCPresence(DWORD lun)
{
	DWORD none = 0;
	// pcscd also asks on a client's behalf, and announces no removal that it hears of in that way.
	pthread_t poller = READER(lun)->poller;
	return call(lun, poller && !pthread_equal(poller, pthread_self()) ? 'p' : 'P', READER(lun)->round, NULL, 0, NULL, &none);
}
