/**
 * The service's fixed bounds and intervals. What an operator sets is in `ServeOptions`. Names in Ms are milliseconds.
 */
export const SERVICE_OPTIONS = {
  /** The most overlays in a request. */
  maxOverlays: 16,
  maxMergedMaps: 100,
  /** The largest config file. It is read on the server's thread. */
  maxConfigBytes: 1 << 20,
  /** The most entries in a listing of the data folder. */
  maxListedEntries: 1000,
  /** What a client is told to wait when the queue is full. */
  retryAfterSeconds: 5,
  /** The longest that a request may take to arrive. */
  requestTimeoutMs: 30_000,
  /** How often an event stream reads its job. */
  eventPollMs: 250,
  /** The longest silence on an event stream. Proxies drop silent connections. */
  eventKeepAliveMs: 15_000,
  /** How long answers under way get to finish when the server stops. */
  drainMs: 2000,
  /** The most starts of one job, interrupted ones included. It ends a job that brings the machine down each time. */
  maxStarts: 200,
  /** The most warnings kept for a job. */
  maxWarnings: 200,
  /** How often a runner stores its job's progress and checks for cancellation. */
  jobPollMs: 200,
  /**
   * The wait before a process's death counts as the job's crash. If the whole service is being killed, the runner dies
   * within it.
   */
  crashGraceMs: 250,
  /** How long a job gets to reach its next frame and write its checkpoint before it is killed. */
  stopGraceMs: 3000,
  /** The least time between a job's progress reports. */
  progressMs: 100,
  /** How long an idle job process is kept. It holds the memory of its largest job. */
  idleProcessMs: 60_000,
  /** The wait before a job is queued again after its runner failed. */
  localRetryMs: 5000,
  /** The age at which files left by a killed process are deleted. */
  abandonedMs: 24 * 3600 * 1000,
  /** How long a process notes its changes in one file. A file that has not grown for twice as long is deleted. */
  changeLogMs: 300_000,
  /** With no more files of changes than this, each listing looks at them all. */
  fewChangeLogs: 32,
  /** How often a server looks at them in any case. */
  changePollMs: 500,
  /** How often the list of ended jobs is saved. After a kill, the next start reads those that ended since. */
  indexSaveMs: 300_000,
  /** How often the index is compared with the folders. */
  auditMs: 3_600_000,
  /** That comparison works and rests in turns of these lengths, so that requests hardly wait for it. */
  auditWorkMs: 2,
  auditRestMs: 20,
  /** How often a server with `expireAfter` looks for expired jobs. */
  expiryMs: 60_000,
  /** The wait before connecting to Redis again. */
  redisReconnectMs: 500,
  /** A connection that is silent for this long is made again. It must exceed a worker's blocking read. */
  redisSilenceMs: 20_000,
  /** How often a lasting fault of Redis is logged. */
  redisFaultLogMs: 60_000,
  /** How often unfinished jobs that Redis lacks are added again. */
  redisReconcileMs: 10_000,
  /** How long a stopping worker tries to hand back its jobs. */
  redisHandBackMs: 2000,
} as const;
