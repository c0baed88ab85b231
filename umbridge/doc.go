// Package umbridge connects nurs to simulators in any language through
// UM-Bridge, protocol 1.0: JSON over HTTP.
//
// [Dial] makes a log density of a model on a server, or on many servers behind
// a load balancer. [Handler] serves a Go log density in the same way. For a model that
// returns predictions, set Options.LogDensity; for by-products, Options.FurtherOutputs.
//
// # The reference servers
//
// Python's listens on a fixed port of every interface. It makes max_workers evaluations at once,
// which is 1 by default. When its model throws, the message is only in its log.
//
// The C++ server makes one evaluation at a time, or with enable_parallel up to max(8, cores − 1).
// It sends an exception's message, unless that has a newline. Reusing a connection stalls it, so
// each request opens its own. It queues only five, so connections are paced. To reuse them with
// another server, see Options.Client; [net/http.DefaultClient] keeps only two.
//
// # When a server fails
//
// By default, this is what the client does with each reply or failure:
//
//   - -inf, as Python sends, or −1e308, as Handler does, is zero density.
//   - null, as C++ sends for any value that is not finite, is zero density too, and is
//     counted in [Model.Nulls].
//   - A refusal (400), a bad certificate or a redirect (301, 302) ends the run and names the cause.
//   - The model's exception (500) ends the run, unless its point is far from the mass.
//   - A server that is still starting has Options.StartUp.
//   - One that is unreachable or busy (408, 429, 503) is tried for five minutes, as Retry-After
//     asks. The run's progress and Options.Progress name the cause.
//   - A request that was dropped (or 502) is sent once more, alone. A point is blamed only if
//     it fails alone, so it takes down two workers at most.
//   - An hour's silence (or 504) ends the run, since the worker may still be at it. A wait
//     behind other requests does not count.
//
// A positive Options.Retries resends even a point that crashed its worker, or one that timed out
// and may still be running.
//
// # Load balancers
//
// These are the reasons for the HAProxy settings in docs/clusters.md:
//
//   - Without noreuseport, two pools could share a port and answer each other's requests.
//   - maxconn 1 queues requests centrally, so that none waits behind a slow worker.
//   - Without timeout queue, waiting requests fail after five seconds.
//   - check tests only the connection. option httpchk would mark a busy Python worker dead.
//   - retry-on must not list empty-response, or a point that crashes one worker is sent to them all.
//
// UM-Bridge's own balancer submits a Slurm or HyperQueue job for each evaluation. That adds about
// 2 s to each, and it runs at most max(8, cores − 1) at once, so it suits a few slow evaluations.
// It rejects replies that are not finite, so behind it return −1e308 for an impossible point.
//
// On Kubernetes, run one server in each pod of a Deployment, behind the HAProxy ingress controller
// with leastconn balancing, and server and queue timeouts longer than an evaluation. Dial the
// ingress. Run the sampler as a Job, with its checkpoint on a persistent volume.
package umbridge
