/* An ALSA plug-in for the tests: a card with cables from each output k to input k + 1.
 *
 * Its inputs come at the pace of the clock, and wait for a late reader, so nothing is ever lost.
 * LOOPBACK_COUNTS lists the channel counts that open, such as "2 4 8". On closing, the peak of
 * each output that was open is added as a line to the file LOOPBACK_PEAKS. */
#include <alsa/asoundlib.h>
#include <alsa/pcm_external.h>
#include <math.h>
#include <sys/eventfd.h>
#include <sys/timerfd.h>

enum { RATE = 48000, WIDEST = 16, CABLE_FRAMES = 2400, TAPE_FRAMES = 1 << 16 };

static float tape[TAPE_FRAMES][WIDEST], peaks[WIDEST];
static unsigned long captured_frames;

static int is_capture(snd_pcm_ioplug_t *io) { return io->stream == SND_PCM_STREAM_CAPTURE; }

static int start(snd_pcm_ioplug_t *io)
{
    struct itimerspec each_millisecond = {{0, 1000000}, {0, 1000000}};
    return is_capture(io) ? timerfd_settime(io->poll_fd, 0, &each_millisecond, NULL) : 0;
}

static int stop(snd_pcm_ioplug_t *io) { return 0; }

static snd_pcm_sframes_t pointer(snd_pcm_ioplug_t *io)
{
    if (!is_capture(io))
        return io->appl_ptr;
    unsigned long most = io->appl_ptr + io->period_size;
    return captured_frames < most ? captured_frames : most;
}

/* PortAudio waits for input only while it believes that there is output left to play. */
static int delay(snd_pcm_ioplug_t *io, snd_pcm_sframes_t *frames)
{
    *frames = is_capture(io) ? 0 : RATE;
    return 0;
}

static int poll_revents(snd_pcm_ioplug_t *io, struct pollfd *fds, unsigned n, unsigned short *out)
{
    uint64_t milliseconds;
    if (is_capture(io) && read(io->poll_fd, &milliseconds, sizeof milliseconds) > 0)
        captured_frames += milliseconds * RATE / 1000;
    int has_period = captured_frames >= io->appl_ptr + io->period_size;
    *out = is_capture(io) ? POLLIN * has_period : POLLOUT;
    return 0;
}

static snd_pcm_sframes_t transfer(snd_pcm_ioplug_t *io, const snd_pcm_channel_area_t *areas,
                                  snd_pcm_uframes_t offset, snd_pcm_uframes_t frames)
{
    float *sample = (float *)areas->addr + offset * io->channels;
    for (unsigned long t = io->appl_ptr; t < io->appl_ptr + frames; t++)
        for (unsigned k = 0; k < io->channels; k++, sample++)
            if (is_capture(io)) {
                float hiss = 1e-4 * (drand48() - 0.5);
                *sample = hiss + (k ? tape[(t - CABLE_FRAMES) % TAPE_FRAMES][k - 1] : 0);
            } else {
                tape[t % TAPE_FRAMES][k] = *sample;
                peaks[k] = fmaxf(peaks[k], fabsf(*sample));
            }
    return frames;
}

static int finish(snd_pcm_ioplug_t *io)
{
    FILE *file = !is_capture(io) && io->appl_ptr ? fopen(getenv("LOOPBACK_PEAKS"), "a") : NULL;
    for (unsigned k = 0; file && k < io->channels; k++)
        fprintf(file, "%g%c", peaks[k], k + 1 < io->channels ? ' ' : '\n');
    if (file)
        fclose(file);
    close(io->poll_fd);
    free(io);
    return 0;
}

SND_PCM_PLUGIN_DEFINE_FUNC(loopback)
{
    static const snd_pcm_ioplug_callback_t callbacks = {
        .start = start, .stop = stop, .pointer = pointer, .delay = delay,
        .poll_revents = poll_revents, .transfer = transfer, .close = finish,
    };
    snd_pcm_ioplug_t *io = calloc(1, sizeof *io);
    io->version = SND_PCM_IOPLUG_VERSION;
    io->flags = SND_PCM_IOPLUG_FLAG_BOUNDARY_WA;
    io->callback = &callbacks;
    io->stream = stream;
    io->poll_fd = is_capture(io) ? timerfd_create(CLOCK_MONOTONIC, TFD_NONBLOCK) : eventfd(0, 0);
    io->poll_events = is_capture(io) ? POLLIN : POLLOUT;
    int error = snd_pcm_ioplug_create(io, name, stream, mode);
    if (error)
        return error;

    unsigned counts[WIDEST], n = 0;
    for (char *text = getenv("LOOPBACK_COUNTS"); *text;)
        counts[n++] = strtol(text, &text, 10);
    snd_pcm_ioplug_set_param_list(io, SND_PCM_IOPLUG_HW_CHANNELS, n, counts);
    snd_pcm_ioplug_set_param_list(io, SND_PCM_IOPLUG_HW_ACCESS, 1,
                                  (unsigned[]){SND_PCM_ACCESS_RW_INTERLEAVED});
    snd_pcm_ioplug_set_param_list(io, SND_PCM_IOPLUG_HW_FORMAT, 1,
                                  (unsigned[]){SND_PCM_FORMAT_FLOAT});
    snd_pcm_ioplug_set_param_minmax(io, SND_PCM_IOPLUG_HW_RATE, RATE, RATE);
    snd_pcm_ioplug_set_param_minmax(io, SND_PCM_IOPLUG_HW_PERIODS, 2, 16);
    snd_pcm_ioplug_set_param_minmax(io, SND_PCM_IOPLUG_HW_PERIOD_BYTES, 64, 1 << 16);
    *pcmp = io->pcm;
    return 0;
}

SND_PCM_PLUGIN_SYMBOL(loopback);
