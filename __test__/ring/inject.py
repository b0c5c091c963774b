"""Puts frames on an interface as they are: inject.py INTERFACE, with one frame a line in hexadecimal."""
import fcntl
import os
import socket
import struct
import sys

name = sys.argv[1]
frames = [bytes.fromhex(line) for line in sys.stdin]
if name.startswith("tun"):
    TUNSETIFF, IFF_TUN_NO_PI = 0x400454CA, 0x1001
    device = os.open("/dev/net/tun", os.O_RDWR)
    fcntl.ioctl(device, TUNSETIFF, struct.pack("16sH22x", name.encode(), IFF_TUN_NO_PI))
    for frame in frames:
        os.write(device, frame)
else:
    sender = socket.socket(socket.AF_PACKET, socket.SOCK_RAW)
    sender.bind((name, 0))
    for frame in frames:
        sender.send(frame)
