// Go's ipv4.ReadBatch, 64 datagrams a call, into buffers that are used again. See ../../README.md.
package main

import (
	"encoding/binary"
	"fmt"
	"log"
	"math"
	"net"
	"os"
	"slices"
	"strconv"
	"syscall"
	"unsafe"

	"golang.org/x/net/ipv4"
)

// CLOCK_MONOTONIC, which package time gives only as a difference.
//
//go:linkname nanotime runtime.nanotime
func nanotime() int64

func setting(name string) string { return os.Getenv("BENCH_" + name) }

func address(name string) net.Addr { return &net.UDPAddr{IP: net.ParseIP(setting(name))} }

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}

func must[T any](value T, err error) T {
	check(err)
	return value
}

// The control messages of a datagram, in the order in which Linux writes them.
type details struct {
	_       syscall.Cmsghdr
	arrival syscall.Timespec
	_       syscall.Cmsghdr
	info    syscall.Inet4Pktinfo
}

var (
	destination [4]byte
	arrival     int64
)

// The library's parser allocates for each datagram, so the kernel writes into structs.
func collectDetails(socket *net.UDPConn, messages []ipv4.Message) []details {
	check(must(socket.SyscallConn()).Control(func(fd uintptr) {
		check(syscall.SetsockoptInt(int(fd), syscall.SOL_SOCKET, syscall.SO_TIMESTAMPNS, 1))
		check(syscall.SetsockoptInt(int(fd), syscall.IPPROTO_IP, syscall.IP_PKTINFO, 1))
	}))
	all := make([]details, len(messages))
	for i := range messages {
		messages[i].OOB = unsafe.Slice((*byte)(unsafe.Pointer(&all[i])), unsafe.Sizeof(all[i]))
	}
	return all
}

func main() {
	socket := must(net.ListenPacket("udp4", ":"+setting("PORT"))).(*net.UDPConn)
	check(socket.SetReadBuffer(must(strconv.Atoi(setting("BUFFER")))))
	connection := ipv4.NewPacketConn(socket)
	link := must(net.InterfaceByName(setting("INTERFACE")))
	check(connection.JoinSourceSpecificGroup(link, address("GROUP"), address("SOURCE")))

	messages := make([]ipv4.Message, 64)
	for i := range messages {
		messages[i].Buffers = [][]byte{make([]byte, 2048)}
	}
	var collected []details
	if setting("DETAILS") == "1" {
		collected = collectDetails(socket, messages)
	}
	timed := setting("TIMED") == "1"
	// Its size also keeps collections rare, as a larger GOGC would.
	latencies := make([]int64, 1<<21)
	received, disordered, samples, last := 0, 0, 0, int32(-1)
	fmt.Println(`{"ready":true}`)
	for {
		for i := range must(connection.ReadBatch(messages, 0)) {
			if collected != nil {
				destination, arrival = collected[i].info.Addr, collected[i].arrival.Nano()
			}
			data := messages[i].Buffers[0]
			sequence := int32(binary.LittleEndian.Uint32(data))
			if sequence < 0 {
				slices.Sort(latencies[:samples])
				fmt.Printf(`{"marker":%d,"received":%d,"disordered":%d,"p50":%d,"p99":%d}`+"\n",
					sequence, received, disordered, latencies[samples/2], latencies[samples*99/100])
				samples = 0
				continue
			}
			received++
			if sequence <= last {
				disordered++
			}
			last = sequence
			if timed && samples < len(latencies) {
				latencies[samples] = nanotime() - int64(math.Float64frombits(binary.LittleEndian.Uint64(data[8:])))
				samples++
			}
		}
	}
}
