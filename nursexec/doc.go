// Package nursexec makes a log density of a program in any language.
//
// A [Pipe] keeps copies of a program running, and exchanges a line with one of them
// for each evaluation. An [Executable] runs a program once for each evaluation, in a
// directory of its own. Neither uses a shell.
//
// # What a program is sent
//
// Each parameter is the shortest decimal that reads back as the same float64, such as
// 0.1, -2.5e-07 or 3, unless a template gives it a field. A seed is a whole number below 2³¹, which every language's
// generator accepts.
//
// # What it may reply
//
// A reply is the log density and then one number for each output, or else the
// predictions for a likelihood in Go. A log density of -Inf or NaN needs no outputs.
// A reply may be up to 16 MiB long.
//
// Spaces, tabs, commas or semicolons separate numbers. They may be spelt as C, Python,
// R or Fortran print them: 1.0D+03, 1.0-100, -inf, -Infinity, NaN, NA and so on. R's [1],
// quotes, the brackets of arrays, blank lines, CRLF and a byte-order mark are passed
// over. Anything else is an error that quotes the line. So is 1,5, which could be one
// number or two. A reply of "fail" is a failure, like a crash.
//
// A log density that is printed to no better than 0.01 is an error too, and so are predictions
// whose last digit matters to the likelihood, once a hundred replies near the mass have shown it.
// So is a parameter whose field is coarse beside its spread, after a thousand.
//
// # Failures
//
// A crash, a non-zero exit or a timeout gives an [*Error], with the point and the end of the
// error output. One that Impossible accepts counts as zero density. A run warns if such points
// lie beside its draws, does not converge if they cut into them, and ends if a point that worked
// now fails.
//
// An extra line in a pipe is an error. On Linux that comes before any later reply is shifted,
// unless a launcher such as srun or ssh relays the lines.
//
// To tell a slow program from one that does not flush, a Pipe closes the input of a copy that
// has been silent for two seconds and for four times the slowest reply so far. A fast program
// that does not flush gets its error in about six seconds. A slow one is restarted now and then,
// mostly at its first point, which may be evaluated twice.
//
// # Processes
//
// When a program ends or is stopped, so are the processes that it started. They get
// SIGTERM, and SIGKILL two seconds later; Windows ends them at once. A daemon that has
// detached itself is beyond reach, and so, on macOS, is a child that has left its
// process group.
//
// Programs do not get the terminal's Ctrl-C, so run under [os/signal.NotifyContext].
package nursexec
