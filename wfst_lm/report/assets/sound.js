// Decoding, playing and analysing the clips. Nothing is decoded until it is wanted.

const RATE = 16000;
const WINDOW = 128; // 8 ms: short enough for a broad-band spectrogram, which shows formants.
const BINS = 128;
const HOP = 48;
const RANGE_DECIBELS = 55;

// The clips come last in the file, so that the lexicon need not wait for them.
const clipsRead = new Promise((resolve) => addEventListener("DOMContentLoaded", resolve));
let speaker = null;
let playing = null;
let latestRequest = 0;
const files = new Map(Object.entries(data.files ?? {}));
const player = new Audio();

async function clipBytes({ id, clip, number }) {
  if (data.isServed) return (await ask("sound", { id, begin: clip[0] / 1000, end: clip[1] / 1000 })).arrayBuffer();
  await clipsRead;
  return Uint8Array.from(atob(byId(`sound-${number}`).textContent), (x) => x.charCodeAt(0)).buffer;
}

async function decodeClip(passage) {
  return new OfflineAudioContext(1, 1, RATE).decodeAudioData(await clipBytes(passage));
}

function isAudible(passage) {
  return passage.embedded || Boolean(passage.clip && files.has(passage.id));
}

function stopSound() {
  latestRequest++;
  playing?.stop();
  playing = null;
}

// Times are milliseconds from the start of the recording. Resolves as the sound begins.
function playSound(passage, begin, end) {
  stopSound();
  return (passage.embedded ? playClip : playFile)(passage, begin, end, latestRequest);
}

async function playClip(passage, begin, end, request) {
  speaker ??= new AudioContext();
  const buffer = await decodeClip(passage);
  if (request !== latestRequest) return;
  playing = new AudioBufferSourceNode(speaker, { buffer });
  playing.connect(speaker.destination);
  playing.start(0, Math.max(begin - passage.clip[0], 0) / 1000, (end - begin) / 1000);
}

// What the page has no room for is played from the recording itself.
async function playFile(passage, begin, end, request) {
  const [address, offset] = files.get(passage.id);
  if (player.getAttribute("src") !== address || player.error) player.src = address;
  player.currentTime = (offset + begin) / 1000;
  const watch = setInterval(() => 1000 * player.currentTime >= offset + end && stop(), 5);
  const stop = () => {
    clearInterval(watch);
    player.pause();
  };
  playing = { stop };
  try {
    await player.play();
  } catch (error) {
    clearInterval(watch);
    if (request === latestRequest && error.name !== "AbortError") throw error;
  }
}

// An in-place radix-2 transform, by decimation in frequency: the result is in bit-reversed order.
function fourier(real, imaginary, cosines, sines) {
  const size = real.length;
  for (let half = size / 2, stride = 1; half >= 1; half /= 2, stride *= 2) {
    for (let start = 0; start < size; start += 2 * half) {
      for (let offset = 0; offset < half; offset++) {
        const low = start + offset;
        const high = low + half;
        const x = real[low] - real[high];
        const y = imaginary[low] - imaginary[high];
        real[low] += real[high];
        imaginary[low] += imaginary[high];
        real[high] = x * cosines[offset * stride] + y * sines[offset * stride];
        imaginary[high] = y * cosines[offset * stride] - x * sines[offset * stride];
      }
    }
  }
}

// Decibels of the pre-emphasised signal: one row a frequency, the highest first.
function spectrogram(samples, columns) {
  const size = 2 * BINS;
  const table = (length, value) => Float64Array.from({ length }, (_, index) => value(index));
  const cosines = table(BINS, (index) => Math.cos((Math.PI * index) / BINS));
  const sines = table(BINS, (index) => Math.sin((Math.PI * index) / BINS));
  const hann = table(WINDOW, (index) => Math.sin((Math.PI * index) / WINDOW) ** 2);
  const bits = (index) => [...index.toString(2).padStart(Math.log2(size), "0")];
  const reversed = table(BINS, (index) => parseInt(bits(index).reverse().join(""), 2));
  const levels = new Float32Array(BINS * columns);
  const real = new Float64Array(size);
  const imaginary = new Float64Array(size);
  for (let column = 0; column < columns; column++) {
    real.fill(0);
    imaginary.fill(0);
    const start = Math.round(((column + 0.5) * samples.length) / columns) - WINDOW / 2;
    for (let index = 0; index < WINDOW; index++) {
      const at = start + index;
      real[index] = hann[index] * ((samples[at] ?? 0) - 0.97 * (samples[at - 1] ?? 0));
    }
    fourier(real, imaginary, cosines, sines);
    for (let bin = 0; bin < BINS; bin++) {
      const power = real[reversed[bin]] ** 2 + imaginary[reversed[bin]] ** 2;
      levels[(BINS - 1 - bin) * columns + column] = 10 * Math.log10(power + 1e-12);
    }
  }
  return levels;
}

function drawSpectrogram(canvas, samples) {
  const columns = Math.min(Math.ceil(samples.length / HOP), 8000);
  const levels = spectrogram(samples, columns);
  const loudest = levels.reduce((most, level) => Math.max(most, level));
  const image = new ImageData(columns, BINS);
  levels.forEach((level, pixel) => {
    image.data[4 * pixel + 3] = 255 * Math.max(1 + (level - loudest) / RANGE_DECIBELS, 0) ** 1.3;
  });
  Object.assign(canvas, { width: columns, height: BINS });
  canvas.getContext("2d").putImageData(image, 0, 0);
}
