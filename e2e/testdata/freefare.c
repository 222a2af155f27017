// Reads one DESFire file with libfreefare, through PC/SC, and prints the card's UID and the file in hex.
// Usage: freefare aes|3des|legacy KEY FILE LENGTH
// Debian's libnfc has no PC/SC driver, so the few calls that libfreefare makes of it are defined here.
#include <freefare.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <winscard.h>

static SCARDHANDLE card;

int nfc_initiator_transceive_bytes(nfc_device *device, const uint8_t *command, const size_t length, uint8_t *reply, const size_t room, int timeout) {
	DWORD received = room;
	if (SCardTransmit(card, SCARD_PCI_T1, command, length, NULL, reply, &received) != SCARD_S_SUCCESS) {
		return NFC_EIO;
	}
	return received;
}

int nfc_initiator_select_passive_target(nfc_device *device, const nfc_modulation modulation, const uint8_t *uid, const size_t length, nfc_target *target) {
	return 1;
}

int nfc_initiator_deselect_target(nfc_device *device) { return 0; }

int nfc_device_get_last_error(const nfc_device *device) { return 0; }

static void require(int holds, const char *step) {
	if (!holds) {
		fprintf(stderr, "%s failed\n", step);
		exit(1);
	}
}

static void connect_to_card(void) {
	SCARDCONTEXT context;
	char readers[512];
	DWORD size = sizeof readers;
	DWORD protocol;
	require(SCardEstablishContext(SCARD_SCOPE_SYSTEM, NULL, NULL, &context) == SCARD_S_SUCCESS, "PC/SC");
	require(SCardListReaders(context, NULL, readers, &size) == SCARD_S_SUCCESS, "listing readers");
	SCARD_READERSTATE state = {.szReader = readers, .dwCurrentState = SCARD_STATE_EMPTY};
	require(SCardGetStatusChange(context, 10000, &state, 1) == SCARD_S_SUCCESS, "waiting for the card");
	require(SCardConnect(context, readers, SCARD_SHARE_SHARED, SCARD_PROTOCOL_T1, &card, &protocol) == SCARD_S_SUCCESS, "connecting");
}

static int authenticate(MifareTag tag, const char *cipher, const char *hex) {
	uint8_t key[24];
	size_t length = strlen(hex) / 2;
	for (size_t i = 0; i < length; i++) {
		sscanf(hex + 2 * i, "%2hhx", &key[i]);
	}
	if (strcmp(cipher, "aes") == 0) {
		return mifare_desfire_authenticate_aes(tag, 0, mifare_desfire_aes_key_new(key));
	}
	if (length == 24) {
		return mifare_desfire_authenticate_iso(tag, 0, mifare_desfire_3k3des_key_new_with_version(key));
	}
	MifareDESFireKey des = length == 8 ? mifare_desfire_des_key_new_with_version(key) : mifare_desfire_3des_key_new_with_version(key);
	if (strcmp(cipher, "legacy") == 0) {
		return mifare_desfire_authenticate(tag, 0, des);
	}
	return mifare_desfire_authenticate_iso(tag, 0, des);
}

int main(int count, char **arguments) {
	connect_to_card();
	nfc_iso14443a_info info = {.btSak = 0x20, .szUidLen = 7, .abtUid = {0x04}, .szAtsLen = 5, .abtAts = {0x75, 0x77, 0x81, 0x02, 0x80}};
	MifareTag tag = freefare_tag_new((nfc_device *)&card, info);
	require(tag != NULL && mifare_desfire_connect(tag) == 0, "activating");
	require(mifare_desfire_select_application(tag, mifare_desfire_aid_new(0xF51230)) == 0, "selecting");
	require(authenticate(tag, arguments[1], arguments[2]) == 0, "authenticating");
	char *uid;
	require(mifare_desfire_get_card_uid(tag, &uid) == 0, "getting the UID");
	uint8_t content[1024];
	ssize_t length = mifare_desfire_read_data(tag, atoi(arguments[3]), 0, atoi(arguments[4]), content);
	require(length > 0, "reading");
	printf("%s ", uid);
	for (ssize_t i = 0; i < length; i++) {
		printf("%02x", content[i]);
	}
	return 0;
}
