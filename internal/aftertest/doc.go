// Package aftertest tests what is done with a Result after the fit, through the public API.
package aftertest
