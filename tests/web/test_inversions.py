"""The page's 2D inversions run only while a page waits for them."""

import asyncio

from fieldapp.web.inversions import LineInversions


async def test_new_readings_wait_for_the_inversion_and_an_abandoned_one_starts_again():
    inversions, jobs = LineInversions(), []

    def work(job):
        jobs.append(job)
        return asyncio.get_running_loop().create_future()

    assert inversions.view("line", 1, work) == {"progress": "2D inversion: starting"}
    jobs[0].show_progress("step 1")
    assert inversions.view("line", 2, work) == {"progress": "step 1"}
    jobs[0].task.set_result({"plot": 1})
    assert inversions.view("line", 2, work) == {"plot": 1, "progress": "2D inversion: starting"}

    assert not jobs[1].should_stop()
    jobs[1].asked_s -= 60
    assert jobs[1].should_stop()
    jobs[1].task.set_result({"notes": ["It is cancelled."]})
    assert "notes" not in inversions.view("line", 2, work)
    jobs[2].task.set_result({"plot": 2})
    assert inversions.view("line", 2, work) == {"plot": 2}
    assert len(jobs) == 3
