"""Answers echo requests in place of the kernel: first with messages that must not count, then as told.

The arguments are the IP version, the address that is probed, another address of this host, and the last answer:
"reply" for a true one, or "short-error" for a time-exceeded error that quotes only the request's header.
"""

import socket
import struct
import sys

IPV6: bool = sys.argv[1] == "6"
TARGET, OTHER, LAST = sys.argv[2:5]
FAMILY = socket.AF_INET6 if IPV6 else socket.AF_INET
PROTOCOL: int = socket.IPPROTO_ICMPV6 if IPV6 else socket.IPPROTO_ICMP
REQUEST, REPLY, UNREACHABLE, EXCEEDED, ADVICE = (128, 129, 1, 3, 2) if IPV6 else (8, 0, 3, 11, 4)


def checksum(data: bytes) -> bytes:
    total = sum(struct.unpack(f"!{(len(data) + 1) // 2}H", data + bytes(len(data) % 2)))
    return struct.pack("!H", 0xFFFF - (total % 0xFFFF or 0xFFFF))


def message(kind: int, rest: bytes, code: int = 0) -> bytes:
    start = bytes([kind, code])
    return start + checksum(start + bytes(2) + rest) + rest


def flip(data: bytes, at: int) -> bytes:
    return data[:at] + bytes([data[at] ^ 0x80]) + data[at + 1 :]


def error(kind: int, source: str, target: str, quoted: bytes) -> bytes:
    addresses = socket.inet_pton(FAMILY, source) + socket.inet_pton(FAMILY, target)
    if IPV6:
        header = struct.pack("!IHBB", 6 << 28, 24, PROTOCOL, 1)
    else:
        header = struct.pack("!BBHIBBH", 0x45, 0, 44, 0, 1, PROTOCOL, 0)
    return message(kind, struct.pack("!I", 1500 if kind == ADVICE else 0) + header + addresses + quoted)


def bound(address: str) -> socket.socket:
    result = socket.socket(FAMILY, socket.SOCK_RAW, PROTOCOL)
    result.bind((address, 0))
    return result


target, other = bound(TARGET), bound(OTHER)
target.settimeout(100)
print("ready", flush=True)
request = b""
while request[:1] != bytes([REQUEST]):
    packet, peer = target.recvfrom(2048)
    request = packet if IPV6 else packet[20:]
echo, source = request[4:], peer[0]

other.sendto(message(REPLY, echo), peer)
for stray in [
    *(message(REPLY, flip(echo, at)) for at in (0, 2, 4, len(echo) - 1)),
    message(REPLY, echo[:4]),
    message(REPLY, echo[:-1]),
    message(REPLY, echo + bytes(1200)),
    message(REPLY, echo, code=1),
    *(error(UNREACHABLE, source, TARGET, flip(request, at)) for at in (0, 4, 6, 8)),
    error(UNREACHABLE, source, OTHER, request),
    error(UNREACHABLE, source, TARGET, request[:6]),
    error(ADVICE, source, TARGET, request),
    *([] if IPV6 else [flip(message(REPLY, echo), 2)]),
]:
    target.sendto(stray, peer)

if LAST == "reply":
    target.sendto(message(REPLY, echo), peer)
else:
    other.sendto(error(EXCEEDED, source, TARGET, request[:8]), peer)
