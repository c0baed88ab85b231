//go:build long

package runtest_test

// long is whether the tests were built with the tag long.
const long = true
