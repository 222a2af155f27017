"""A wedge as people write it, with pyscard and xdotool on their defaults, for the latency benchmark."""

import subprocess
import time

from smartcard.CardMonitoring import CardMonitor, CardObserver


class Wedge(CardObserver):
    def update(self, observable, changes):
        for card in changes[0]:
            connection = card.createConnection()
            connection.connect()
            uid, _, _ = connection.transmit([0xFF, 0xCA, 0x00, 0x00, 0x00])
            subprocess.run(["xdotool", "type", bytes(uid).hex().upper() + "\n"], check=True)


CardMonitor().addObserver(Wedge())
print("ready", flush=True)
time.sleep(3600)
