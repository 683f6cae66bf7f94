package process

import "net"

// reservePort keeps a loopback port for a server that binds it seconds later. While a connection
// on it stays open, the system gives it to nobody who asks for any free port.
func reservePort() (address string, release func(), err error) {
	return reserveAddress("127.0.0.1:0")
}

func reserveAddress(wanted string) (address string, release func(), err error) {
	listener, err := net.Listen("tcp", wanted)
	if err != nil {
		return "", nil, err
	}
	defer listener.Close()
	address = listener.Addr().String()
	caller, err := net.Dial("tcp", address)
	if err != nil {
		return "", nil, err
	}
	holder, err := listener.Accept()
	if err != nil {
		_ = caller.Close()
		return "", nil, err
	}
	return address, func() { _, _ = caller.Close(), holder.Close() }, nil
}
