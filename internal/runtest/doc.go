// Package runtest holds the tests and benchmarks of Run, which reach it only
// through the public API. It has no code of its own.
//
// The build tag long adds the tests named TestLong, and gives those named
// TestTrouble their full number of seeds.
package runtest
