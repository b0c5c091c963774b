module inetcast/bench

go 1.26.8

require golang.org/x/net v0.65.0

require golang.org/x/sys v0.51.0 // indirect
