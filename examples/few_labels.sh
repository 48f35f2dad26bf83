#!/bin/sh
# A few labelled minutes, then words from the unlabelled rest.
#
#   sh examples/few_labels.sh LABELLED_AUDIO LABELS OTHER_AUDIO OUT [OPTIONS OF learn...]
#
# LABELS is a CTM file or a folder of TextGrids, with the phones of LABELLED_AUDIO.
# With no recordings at hand, examples/toy_speech.py makes some.
set -eu
if [ $# -lt 4 ]; then
    echo "usage: $0 LABELLED_AUDIO LABELS OTHER_AUDIO OUT [OPTIONS OF learn...]" >&2
    exit 2
fi
labelled=$1 labels=$2 rest=$3 out=$4
shift 4

wfst-lm phones train "$labelled" --labels "$labels" -o "$out/phones.npz"
wfst-lm phones recognize "$out/phones.npz" "$rest" -o "$out/recognized"
wfst-lm learn "$out/recognized/lattices" -o "$out/words" "$@"
