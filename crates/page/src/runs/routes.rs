//! The routes that start, watch, answer and stop runs. Only starting one and acknowledging an alarm touch the disk.

use std::sync::Arc;

use axum::extract::{Path, State};
use axum::http::StatusCode;
use axum::routing::{get, post};
use axum::{Json, Router};
use lab::operator::{Answer, Form};
use model::encoding::with_ascii_twins;
use model::text::text;
use serde::Deserialize;
use serde_json::{Value, json};

use super::{Order, Runs};
use crate::reply::{Refusal, Reply, blocking};

type Shared = State<Arc<Runs>>;

pub fn routes(runs: &Arc<Runs>) -> Router {
    Router::new()
        .route("/api/state", get(state))
        .route("/api/stop", post(stop_all))
        .route("/api/runs", post(start))
        .route("/api/runs/{id}", get(one))
        .route("/api/runs/{id}/live", get(live))
        .route("/api/runs/{id}/answer", post(answer))
        .route("/api/runs/{id}/stop", post(stop))
        .route("/api/alarms/{id}/acknowledge", post(acknowledge))
        .with_state(runs.clone())
}

async fn state(State(runs): Shared) -> Json<Value> {
    let latest: Value = runs.board.lock().latest.values().map(|view| view.lock().json()).collect();
    Json(json!({ "runs": latest, "alarms": runs.alarms.standing() }))
}

async fn start(State(runs): Shared, Json(order): Json<Order>) -> Reply<(StatusCode, Json<Value>)> {
    let view = blocking(move || runs.start(order)).await?;
    Ok((StatusCode::ACCEPTED, Json(view.lock().json())))
}

async fn one(State(runs): Shared, Path(id): Path<String>) -> Reply {
    Ok(Json(runs.find(&id)?.lock().json()))
}

async fn live(State(runs): Shared, Path(id): Path<String>) -> Reply {
    blocking(move || Ok(Json(runs.find(&id)?.lock().live_json()))).await
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Answered {
    question: u64,
    /// `true`, `false`, a number, or a number as it was typed.
    answer: Value,
}

async fn answer(State(runs): Shared, Path(id): Path<String>, Json(given): Json<Answered>) -> Reply {
    let view = runs.find(&id)?;
    let mut view = view.lock();
    let Some((_, question)) = view.question.as_ref().filter(|(id, _)| *id == given.question && !view.is_ended) else {
        return Err(Refusal::conflict(text!("That question is no longer open.", "该问题已不再等待回答。")));
    };
    let answer = match (given.answer, question.form) {
        (Value::Bool(is_yes), _) => Some(if is_yes { Answer::Yes } else { Answer::No }),
        (Value::Number(number), _) => number.as_f64().map(Answer::Number),
        (Value::String(typed), form @ (Form::Amps | Form::Volts)) => form.read(&with_ascii_twins(&typed)),
        _ => None,
    };
    let answer = answer.ok_or_else(|| {
        Refusal::mistake(text!(
            "That is no answer to the question. Write a number as 0.05.",
            "这不是该问题的有效回答。数字请写成 0.05 的形式。"
        ))
    })?;
    view.operator.answer(question.id, answer)?;
    view.question = None;
    Ok(Json(view.json()))
}

async fn stop(State(runs): Shared, Path(id): Path<String>) -> Reply {
    let view = runs.find(&id)?;
    let view = view.lock();
    if !view.is_ended {
        view.cancel.cancel();
    }
    Ok(Json(view.json()))
}

async fn stop_all(State(runs): Shared) -> Json<Value> {
    runs.stop_all();
    state(State(runs)).await
}

async fn acknowledge(State(runs): Shared, Path(id): Path<String>) -> Reply {
    blocking(move || runs.alarms.acknowledge(&id).map(|()| Json(json!({})))).await
}
