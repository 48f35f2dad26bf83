import wfst_lm
from tests.small_text import write_text
from wfst_lm.evaluate.refitting import refit
from wfst_lm.options.execution import Execution
from wfst_lm.options.learning import Settings
from wfst_lm.tasks.learn import prepare_job, train
from wfst_lm.workers import open_workers


def test_refitting_keeps_the_known_words(tmp_path):
    (tmp_path / "words.txt").write_text("k k k k\t3\n")
    corpus = wfst_lm.read(write_text(tmp_path, lines=20)[0])
    given = Settings(order=1, sweeps=2, chains=1, known_words=tmp_path / "words.txt")
    with open_workers(Execution(jobs=1)) as workers:
        job = prepare_job(corpus, given, workers)
        run = refit(train(job, workers), job.material.knowledge, order=3)
    model = run.language_model()
    assert model.structure.order == 3
    assert (run.symbols.index("k"),) * 4 in model.lexicon().values()
